"""Reports to tracks."""
