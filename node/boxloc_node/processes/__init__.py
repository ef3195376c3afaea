"""Starting many nodes on one machine, by forking."""
