"""A file or a folder for each ROS 2 node, with all that only that node needs."""
