"""Footage that is not what its calibration says: turned, inside bars, or zoomed."""
