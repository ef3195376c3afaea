"""The largest inputs that boxloc takes. Past one of them it refuses before it spends the memory."""

MAX_ROWS = 5_000_000
"""Readings in one file."""
MAX_NODES = 100_000
MAX_PROCESSES = 2_000
"""Nodes on a backend where each is a process; `inproc` takes up to `MAX_NODES`."""
MAX_FILE_BYTES = 2**30
MAX_LINE_BYTES = 2**20
BYTES_PER_ROW = 200
"""No limit, but what reading needs in memory."""
MAX_ID_LENGTH = 256
MAX_METRES = 1e12
"""Far beyond any site, and small enough that no square of a length overflows."""
