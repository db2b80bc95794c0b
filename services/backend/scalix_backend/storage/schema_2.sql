-- What map format 2 adds to schema.sql, whose conventions hold here too. Running this migrates format 1.

-- A node without a row has a bias of 1, no reference, no doubt, and half of its scale_sigma as shared_sigma.
CREATE TABLE node_scales (
    node INTEGER PRIMARY KEY,
    shared_sigma REAL NOT NULL,      -- the part of the network's scale_sigma that a whole place shares
    bias REAL NOT NULL,              -- true metres in one of the network's, around this node
    referenced_sigma REAL NOT NULL,  -- of its map's size; infinite while no reference bears on that map
    doubt REAL NOT NULL,             -- relative sigma that the self-check puts on the lengths near it
    checksum INTEGER NOT NULL
);

-- What another camera or viewpoint knows a node's keypoints by. With no row, or an empty one, it has only BRISK.
CREATE TABLE place_descriptors (
    node INTEGER PRIMARY KEY,
    descriptors BLOB NOT NULL,       -- uint8 (N, 16), in the order of its features: 4 x 4 cells of 8 directions
    checksum INTEGER NOT NULL
);

-- A node's depth on a coarse grid, if it had any.
CREATE TABLE reliefs (
    node INTEGER PRIMARY KEY,
    width INTEGER NOT NULL,
    depth BLOB NOT NULL,             -- float16 (H, width), in the node's unit; 0 for none
    bounds BLOB NOT NULL,            -- float32 (4): x/z and y/z of the top left corner, then the bottom right
    checksum INTEGER NOT NULL
);

-- What a keyframe's picture shows of gravity and of markers, in its camera's frame.
CREATE TABLE cues (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,       -- as in keyframes
    up BLOB,                         -- float64 (4): the network's unit vector, and its sigma in radians
    lines BLOB NOT NULL,             -- float32 (L, 4): the normal of a line's plane, and its length in pixels
    markers BLOB NOT NULL,           -- int64 (M): family times 2^16, plus number
    corners BLOB NOT NULL,           -- float32 (M, 4, 2), x/z and y/z
    checksum INTEGER NOT NULL,
    PRIMARY KEY (session, position)
);

-- Sensor readings as they came, with the columns of Samples in references.proto.
CREATE TABLE samples (
    session INTEGER NOT NULL,
    position INTEGER NOT NULL,       -- of the keyframe that they came with; -N at the end of a run of N
    imu BLOB NOT NULL,               -- float64 (I, 7)
    gps BLOB NOT NULL,               -- float64 (G, 7)
    odometry BLOB NOT NULL,          -- float64 (O, 2)
    checksum INTEGER NOT NULL,
    PRIMARY KEY (session, position)
);

-- What one reference of one session says. Where first and last are one node, `metres` is that node's unit,
-- and otherwise the distance between the two.
CREATE TABLE measurements (
    session INTEGER NOT NULL,
    kind TEXT NOT NULL,              -- camera_height, marker, distance, imu, gps, odometry or pictures
    first BLOB NOT NULL,             -- int64 (S), nodes
    last BLOB NOT NULL,              -- int64 (S)
    metres BLOB NOT NULL,            -- float64 (S)
    sigma BLOB NOT NULL,             -- float64 (S), relative and independent
    shared_sigma REAL NOT NULL,      -- relative, of the error that all S have in common
    confirmed INTEGER NOT NULL,      -- 0 if the motion could not show that the log belongs to this run
    up_nodes BLOB NOT NULL,          -- int64 (U), one for each map
    up BLOB NOT NULL,                -- float64 (U, 4): a unit vector in that node's camera, and its sigma
    reason TEXT,                     -- why the lengths are not used
    note TEXT,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (session, kind)
);
