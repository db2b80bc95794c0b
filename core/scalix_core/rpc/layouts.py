"""The type and shape of every array that crosses the wire. Within a message, a letter is one length."""

from scalix_core import messages, references, relief, results

POSE = "float64 4 4"
COVARIANCE = "float64 6 6"
DIRECTION = "float64 3"

LAYOUTS: dict[type, dict[str, str]] = {
    messages.DepthEstimate: {
        "depth": "float32 H W",
        "variance": "float32 H W",
        "up": "float32 3",
        "movable": "float32 R C",
    },
    messages.Frames: {"timestamps": "float64 F", "keyframe_T_camera": "float64 F 4 4"},
    messages.Keypoints: {
        "landmarks": "int64 N",
        "rays": "float32 N 2",
        "descriptors": f"uint8 N {messages.DESCRIPTOR_BYTES}",
        "colours": "uint8 N 3",
        "inverse_depth": "float32 N",
        "inverse_depth_sigma": "float32 N",
        "depth": "float32 N",
        "depth_sigma": "float32 N",
        "whitening": "float32 N 3",
    },
    messages.Keyframe: {
        "previous_T_camera": POSE,
        "moving": "int64 K",
        "place_descriptors": f"uint8 N {messages.PLACE_DESCRIPTOR_BYTES}",
    },
    messages.KeyframeUpdate: {
        "world_T_camera": POSE,
        "covariance": COVARIANCE,
        "landmarks": "int64 M",
        "points": "float32 M 3",
        "inverse_depth_sigma": "float32 M",
        "outliers": "int64 K",
        "up": DIRECTION,
    },
    messages.Correction: {"new_S_old": POSE},
    messages.TrackResult: {
        "world_T_camera": POSE,
        "covariance": COVARIANCE,
        "up": DIRECTION,
        "previous_T_camera": POSE,
        "points": "float32 P 3",
    },
    messages.KeyframeView: {"pixels": "float32 N 2", "points": "float32 P 3"},
    references.ImuCalibration: {"camera_T_imu": POSE},
    references.Samples: {"imu": "float64 I 7", "gps": "float64 G 7", "odometry": "float64 O 2"},
    references.Up: {"vector": DIRECTION},
    references.Cues: {"lines": "float32 L 4", "markers": "int64 M", "corners": "float32 M 4 2"},
    references.Earth: {"enu_R_world": "float64 3 3"},
    relief.Relief: {"depth": "float16 H W", "bounds": "float32 4"},
    results.Trajectory: {"timestamps": "float64 N", "world_T_camera": "float64 N 4 4"},
    results.Cloud: {"points": "float32 P 3", "colours": "uint8 P 3"},
    results.KeyframeTable: {
        "timestamps": "float64 K",
        "map_ids": "int64 K",
        "world_T_camera": "float64 K 4 4",
        "scale": "float64 K",
        "scale_sigma": "float64 K",
    },
    results.Sightings: {"keyframes": "int32 S", "points": "int32 S", "rays": "float32 S 2"},
    results.SessionResult: {"loops": "float64 L 2"},
    results.RobotInfo: {"world_T_camera": POSE},
}
