"""What a run found, and how well it fits the ranges and the truth."""
