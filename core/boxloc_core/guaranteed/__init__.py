"""Set-membership localisation: boxes that hold the truth whenever the stated bounds do.

A sensor keeps up to 256 small boxes (512 in 3D), halved at most 64 times along each axis. It drops
one only when more than `outliers` of its neighbours' rings cannot reach it, and halves the rest.
Whenever their volume has shrunk by a tenth, it broadcasts a few boxes that cover them. Rounding is
outward in the test, on the wire and in the shift to the user's frame. Every cover that was ever
sent is true, so lost frames, deaths, restarts and an early stop leave the guarantee intact.

A sensor that has no place left has proved the bounds false. It tells its neighbours, and all
sensors that are linked to it other than through an anchor give up their boxes. With `outliers`, a
link is suspect only when it is proved to break the bound.
"""
