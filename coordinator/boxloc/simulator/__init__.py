"""Radios on pseudo-terminals, for trying `boxloc live` without hardware."""
