backend:
  check_variances: false
  depth_terms: false
  loops: false
  optimise_scale: false
  refine_lens: false
  scaling_edges: false
  window: 11
depth:
  direct_variance: true
tracker:
  backend_lag: 3
  depth_lag: 5
  depth_overlap: 0.525
  keyframe_overlap: 0.6124999999999999
  max_keypoints: 501
  max_pixels: 520001
  seed: 1
