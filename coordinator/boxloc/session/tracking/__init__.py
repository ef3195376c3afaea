"""Runs in which nodes move: a replayed log, radios on this machine, or a radio at every node."""
