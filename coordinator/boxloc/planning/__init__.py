"""From a network to what each node is told. Nothing here reads the truth."""
