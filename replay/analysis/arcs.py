"""Steady motion along great circles. Points are Earth-centred, as in `monitor.geodesy`."""

import numpy as np

from monitor.columns import Floats
from monitor.geodesy import ECCENTRICITY_SQ, EQUATOR_RADIUS_NM, distance_nm


def along_arc(from_nm: Floats, to_nm: Floats, share: Floats) -> Floats:
    """The point that far from one end to the other. A share above 1 carries on beyond it."""
    half_chord = np.minimum(distance_nm(from_nm, to_nm) / (2 * EQUATOR_RADIUS_NM), 1.0)
    half_turns = 2 * np.arcsin(half_chord) / np.pi
    # Spherical interpolation, written with sinc so that an arc of no length needs no care.
    rest = 1.0 - share
    return onto_surface(
        from_nm * (rest * np.sinc(rest * half_turns))
        + to_nm * (share * np.sinc(share * half_turns))
    )


def onto_surface(point_nm: Floats) -> Floats:
    """Where the line from the Earth's centre through each point meets the ellipsoid."""
    x, y, z = point_nm
    radius_nm = np.sqrt(x * x + y * y + z * z / (1.0 - ECCENTRICITY_SQ))
    on_surface: Floats = point_nm * (EQUATOR_RADIUS_NM / np.maximum(radius_nm, 1e-9))
    return on_surface


def turn_deg(from_deg: Floats, to_deg: Floats) -> Floats:
    """The shorter way round, from −180 to 180."""
    return (to_deg - from_deg + 180.0) % 360.0 - 180.0
