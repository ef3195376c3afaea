"""ROS 1 bags, ROS 2 bags and MCAP files. Only `finding` is imported before one is read."""
