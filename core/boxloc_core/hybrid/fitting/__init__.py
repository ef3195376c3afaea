"""What a region's leader does: fit all its ranges at once, and seek every other way to fit them."""
