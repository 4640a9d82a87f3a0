"""Publishing to a broker."""
