"""The fit of a whole log that holds more than distances between points. docs/fusion.md has it."""
