"""ROS 1 bags, ROS 2 bags and MCAP files, read in file order so that a cut-off recording still opens."""
