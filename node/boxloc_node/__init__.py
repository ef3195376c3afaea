"""One sensor: its state machine, its transport, its radios, and the processes that run it."""

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
"""A node's environment: its arrays are tiny, and a BLAS thread pool does not survive a fork."""
