"""The ZeroMQ sockets round a node, their keys, and the loop that serves them."""
