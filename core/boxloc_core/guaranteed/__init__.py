"""Set-membership localisation: boxes that hold the truth whenever the stated bounds do."""
