"""The ways to host nodes: in this process, or behind sockets in processes and containers."""
