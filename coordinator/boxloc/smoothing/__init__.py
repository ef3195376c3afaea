"""One fit of a whole log, in this process: `boxloc smooth` and `boxloc survey`."""
