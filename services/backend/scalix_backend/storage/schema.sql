-- Map format 1, to which schema_2.sql adds. docs/maps.md explains the terms.
--
-- A blob is a little-endian array in C order. A pose is the top 3x4 of its matrix, float64.
-- Ids count from 0 without gaps. Seven numbers are position, rotation vector and log scale.
-- A row's checksum is the CRC-32 of its other cells in order: a blob as it is, text as UTF-8, any number as
-- a little-endian float64, and NULL as nothing.

-- One run of one robot.
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY,
    robot TEXT NOT NULL,
    key TEXT NOT NULL UNIQUE,        -- opening the same key resumes the run
    checksum INTEGER NOT NULL
);

-- The keyframes that the graph keeps. Each has a unit of length of its own.
CREATE TABLE nodes (
    id INTEGER PRIMARY KEY,
    session INTEGER NOT NULL,
    timestamp REAL NOT NULL,         -- seconds, by the session's clock
    map_id INTEGER NOT NULL,         -- the lowest node of its map
    world_T_camera BLOB NOT NULL,    -- metres
    scale REAL NOT NULL,             -- metres in the node's unit
    scale_sigma REAL NOT NULL,       -- the network's; infinite without depth
    scale_gain REAL NOT NULL,        -- the factor that the online check puts on that sigma
    scene_depth REAL NOT NULL,       -- the median, in the node's unit
    checksum INTEGER NOT NULL
);

-- What a node saw. Lengths are in its unit.
CREATE TABLE features (
    node INTEGER PRIMARY KEY,
    focal REAL NOT NULL,             -- pixels
    landmarks BLOB NOT NULL,         -- int64 (N): the session that made it, times 2^32, plus its id there
    rays BLOB NOT NULL,              -- float32 (N, 2): measured x/z, y/z, with the lens's errors removed
    descriptors BLOB NOT NULL,       -- uint8 (N, 64), BRISK
    colours BLOB NOT NULL,           -- uint8 (N, 3), RGB
    depth BLOB NOT NULL,             -- float32 (N), the network's; 0 for none
    depth_sigma BLOB NOT NULL,       -- float32 (N)
    points BLOB NOT NULL,            -- float32 (N, 3): estimated x/z, y/z, 1/z
    sigma BLOB NOT NULL,             -- float32 (N), of 1/z
    whitening BLOB NOT NULL,         -- float32 (N, 3): a, b, c; a pixel error (x, y) is (ax + by, cy) sigmas
    checksum INTEGER NOT NULL
);

-- An edge costs |root (offset + e)|^2, where e is how far the two nodes are from `mean` and `ratio`.
CREATE TABLE edges (
    reference INTEGER NOT NULL,
    other INTEGER NOT NULL,
    mean BLOB NOT NULL,              -- reference_T_other, in the reference's unit
    ratio REAL NOT NULL,             -- the other's scale over the reference's
    offset BLOB NOT NULL,            -- float64 (7)
    root BLOB NOT NULL,              -- float64 (7, 7)
    frozen_scale REAL NOT NULL,      -- the reference's scale when the edge was made
    claim INTEGER NOT NULL,          -- -1 for odometry, which always holds
    checksum INTEGER NOT NULL,
    PRIMARY KEY (reference, other)
);

-- A revisit, loop or merge. Its edges count only while it is accepted.
CREATE TABLE claims (
    id INTEGER PRIMARY KEY,
    standing TEXT NOT NULL,          -- pending, accepted or rejected
    checksum INTEGER NOT NULL
);

-- Every keyframe of a session, node or not, and the frames since the one before. A last row with no timestamp
-- holds the frames after the last keyframe. Lengths are in the session's unit. A keyframe hangs on its
-- revisited node while `claim` is accepted, and otherwise on its own.
CREATE TABLE keyframes (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,       -- in the session, from 0
    timestamp REAL,
    own_node INTEGER,                -- the session's latest node, which may be this keyframe
    camera_T_own BLOB,
    own_scale REAL,                  -- the session's units in that node's unit
    revisited_node INTEGER,
    camera_T_revisited BLOB,
    revisited_scale REAL,
    claim INTEGER NOT NULL,
    scale REAL NOT NULL,             -- the session's units in the unit of the keyframe's depth
    scale_variance REAL,             -- the network's; NULL without depth
    previous_T_camera BLOB,          -- as tracked; NULL at the start and after a loss
    frame_timestamps BLOB NOT NULL,  -- float64 (F)
    previous_T_frames BLOB NOT NULL, -- F poses
    first_map_id INTEGER,            -- where it lay on arrival; tells a resumed run of a merge that it missed
    checksum INTEGER NOT NULL,
    PRIMARY KEY (session, position)
);
