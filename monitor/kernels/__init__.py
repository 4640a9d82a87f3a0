"""Compiled kernels, made from the NumPy code itself. Without them that code runs as it is."""

from monitor.kernels.fusing import IS_COMPILED, filled, fused, look_up, place_among, stack

__all__ = ["IS_COMPILED", "filled", "fused", "look_up", "place_among", "stack"]
