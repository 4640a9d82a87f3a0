"""The live monitor. It never imports `replay`."""
