"""Calibration files as other tools write them, told apart by their content."""
