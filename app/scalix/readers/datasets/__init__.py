"""The folder layouts of public data sets, each with its calibration and its ground truth."""
