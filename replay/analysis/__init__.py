"""Studies of recorded traffic: segments, proximate events, hot spots and the report."""
