"""The page that shows a run: live from a small server, or as a replay in one file."""

DEFAULT_PORT = 8765
