"""Pictures of a result. Only the modules that draw import matplotlib."""
