"""Receiver stamps to epoch seconds."""
