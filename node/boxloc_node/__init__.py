"""One sensor: a state machine without I/O, and the ZeroMQ loop round it."""
