"""Measured pairs to events."""
