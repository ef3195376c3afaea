"""Following a body's pose from measurements of any kind. Nothing here knows one by name, but for
odometry, which is the only one that joins two times.

docs/fusion.md describes the method. `tracker.py` puts the parts together.
"""
