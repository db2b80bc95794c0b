# Every parameter, at its default. "" and 0.0 mean none.
/**:
  ros__parameters:
    # Where SLAM runs
    server: ""                # HOST:PORT of `scalix serve`; without it, SLAM runs in this process
    site: default             # on a server: robots on one site share their maps
    robot: robot              # the name under which the map stores this robot's runs
    map: ""                   # in this process: a map file to continue, or to create
    config: ""                # in this process: a file of settings
    depth_model: ""           # in this process: another depth network
    localize: false           # track in the stored map, and leave it as it is
    save_path: map.scalix     # where ~/save_map writes; the only one that can be set while the node runs

    # The camera
    compressed: false         # take image_raw/compressed in place of image_raw
    rectified: false          # camera_info's P holds and not its K and D, as it does on a topic like image_rect

    # References for the scale
    camera_height: 0.0        # metres above the ground
    marker: 0.0               # metres, the side of a printed ArUco or AprilTag square
    imu_topic: ""             # sensor_msgs/Imu
    gps_topic: ""             # sensor_msgs/NavSatFix
    odom_topic: ""            # nav_msgs/Odometry; implies external_odometry

    # Frames
    map_frame: map
    odom_frame: odom
    base_frame: base_link
    external_odometry: false  # the robot publishes odom -> base_link itself
    transform_tolerance: 0.3  # seconds by which map -> odom is then dated ahead
