"""A file for each format of log. `reading.FORMATS` lists them."""
