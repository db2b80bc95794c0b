-- Map format 1. A blob is a little-endian array in C order; a pose is the top 3x4 of its matrix, float64.

CREATE TABLE sessions (
    id INTEGER PRIMARY KEY,
    robot TEXT NOT NULL,
    key TEXT NOT NULL UNIQUE
);

CREATE TABLE nodes (
    id INTEGER PRIMARY KEY,
    session INTEGER NOT NULL,
    timestamp REAL NOT NULL,
    map_id INTEGER NOT NULL,
    world_T_camera BLOB NOT NULL,
    scale REAL NOT NULL,
    scale_sigma REAL NOT NULL,   -- infinite without depth
    scale_gain REAL NOT NULL,
    scene_depth REAL NOT NULL,
    covariance BLOB NOT NULL     -- float64 (7, 7)
);

CREATE TABLE features (
    node INTEGER PRIMARY KEY,
    focal REAL NOT NULL,
    landmarks BLOB NOT NULL,     -- int64 (N): the id of the session that made it, times 2^32, plus its own
    rays BLOB NOT NULL,          -- float32 (N, 2)
    descriptors BLOB NOT NULL,   -- uint8 (N, 64), BRISK
    colours BLOB NOT NULL,       -- uint8 (N, 3), RGB
    depth BLOB NOT NULL,         -- float32 (N)
    depth_sigma BLOB NOT NULL,   -- float32 (N)
    points BLOB NOT NULL,        -- float32 (N, 3): x/z, y/z, scale/z
    sigma BLOB NOT NULL,         -- float32 (N)
    checksum INTEGER NOT NULL    -- CRC-32 of the blobs in this order
);

CREATE TABLE edges (
    reference INTEGER NOT NULL,
    other INTEGER NOT NULL,
    mean BLOB NOT NULL,
    ratio REAL NOT NULL,
    offset BLOB NOT NULL,        -- float64 (7)
    root BLOB NOT NULL,          -- float64 (7, 7)
    frozen_scale REAL NOT NULL,
    claim INTEGER NOT NULL,      -- -1 for odometry
    PRIMARY KEY (reference, other)
);

CREATE TABLE claims (
    id INTEGER PRIMARY KEY,
    standing TEXT NOT NULL       -- pending, accepted or rejected
);

-- Every keyframe of a session, and the frames since the one before. A last row with no timestamp holds the
-- frames after the last keyframe.
CREATE TABLE keyframes (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,
    timestamp REAL,
    own_node INTEGER,
    camera_T_own BLOB,
    own_scale REAL,
    revisited_node INTEGER,
    camera_T_revisited BLOB,
    revisited_scale REAL,
    claim INTEGER NOT NULL,
    scale REAL NOT NULL,
    scale_variance REAL,
    previous_T_camera BLOB,
    frame_timestamps BLOB NOT NULL,  -- float64 (F)
    previous_T_frames BLOB NOT NULL,
    PRIMARY KEY (session, position)
);
