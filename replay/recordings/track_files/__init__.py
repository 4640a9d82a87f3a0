"""Files that hold the track of one aircraft, or of a few: from tracking sites and from loggers."""
