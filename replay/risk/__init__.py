"""Collision risk models, which ask whether a spacing is safe enough."""
