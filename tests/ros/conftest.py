from importlib.util import find_spec

collect_ignore = [] if find_spec("rclpy") else ["graph"]  # test_rclpy.py runs them in ROS's own Python
