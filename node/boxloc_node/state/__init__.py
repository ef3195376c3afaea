"""One sensor as a state machine. Nothing here opens a socket or reads a clock."""
