"""The errors that users are meant to read. Each message gives the cause and the remedy."""


class BoxlocError(Exception):
    """Something went wrong that is not the input's fault. The command exits with 1."""


class InputError(BoxlocError, ValueError):
    """Bad input or usage; names the file and line where there is one. The command exits with 2."""
