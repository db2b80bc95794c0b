{width: 160, height: 120, canonical_focal: null, mean: [-99, -99, -99], std: [99, 99, 99]}
