"""A network as the coordinator knows it: measurements, anchors and, perhaps, the truth."""
