"""Recordings and simulated traffic, fed to the live service."""
