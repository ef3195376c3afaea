"""Reading a radio: from a serial device, a file, standard input, TCP or MQTT."""
