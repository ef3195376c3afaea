"""Following a node that moves, from its own ranges and its neighbours' beliefs.

docs/tracking.md describes the method. `tracker.py` puts the parts together.
"""
