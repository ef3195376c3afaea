"""`smooth` and `survey` for logs that hold more than distances between points."""
