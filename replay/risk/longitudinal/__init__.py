"""Time separation on one route.

After "Refined Calculation Method for Risk Analysis of Longitudinal Time Separation",
ICAO RASMAG/16, 2012. Equation numbers are that paper's.
"""
