"""Mode S frames to reports: parity, positions, squitters and replies."""
