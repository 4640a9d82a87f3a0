"""Flying over the globe. A place is a unit vector from the Earth's centre, a heading is a unit
vector at right angles to it, and x, y and z lie along the first axis."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.columns import Floats
from monitor.geodesy import (
    ECCENTRICITY_SQ,
    EQUATOR_RADIUS_NM,
    bearing_deg,
    coordinates,
    cross,
    dot,
    east_north,
    surface_point,
)


def place_and_heading(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, track_deg: ArrayLike
) -> tuple[Floats, Floats]:
    latitude, longitude, track = np.broadcast_arrays(latitude_deg, longitude_deg, track_deg)
    point_nm = surface_point(latitude, longitude)
    place = point_nm / np.sqrt(dot(point_nm, point_nm))
    east = east_north(place)[0]
    track = np.radians(track)
    return place, east * np.sin(track) + cross(place, east) * np.cos(track)


def coordinates_and_track(place: Floats, heading: Floats) -> tuple[Floats, Floats, Floats]:
    """The inverse of `place_and_heading`."""
    east = east_north(place)[0]
    return *coordinates(place), bearing_deg(dot(heading, east), dot(heading, cross(place, east)))


def earth_radius_nm(place: Floats) -> Floats:
    """From the centre to the WGS-84 ellipsoid."""
    squash: Floats = 1 + place[2] ** 2 * ECCENTRICITY_SQ / (1 - ECCENTRICITY_SQ)
    return EQUATOR_RADIUS_NM / np.sqrt(squash)


def fly(
    place: Floats, heading: Floats, distance_nm: ArrayLike, turn_deg: ArrayLike = 0.0
) -> tuple[Floats, Floats]:
    """Place and heading after an even turn to the right over a distance. Both may be negative."""
    # A steady turn follows a small circle, so it is one rotation, as a great circle is.
    arc = np.asarray(distance_nm) / earth_radius_nm(place)
    spin = cross(place, heading) * arc - place * np.radians(turn_deg)
    angle = np.sqrt(dot(spin, spin))
    axis = spin / np.maximum(angle, 1e-300)
    cos, sin = np.cos(angle), np.sin(angle)

    def rotated(vector: Floats) -> Floats:
        along = axis * dot(axis, vector)
        result: Floats = along + (vector - along) * cos + cross(axis, vector) * sin
        return result

    return rotated(place), rotated(heading)
