"""The spacing of two same-direction routes that a controller monitors.

After "Conflict Monitoring Analysis of Parallel Route Spacing", volume II, FAA-EM-80-16, 1980.
Equation numbers are that paper's.
"""
