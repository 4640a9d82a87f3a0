"""Tracks to measured pairs."""
