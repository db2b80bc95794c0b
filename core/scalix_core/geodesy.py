"""Places on the WGS 84 ellipsoid: latitude and longitude in degrees, and altitude in metres."""

import numpy as np

from scalix_core.arrays import Array

RADIUS = 6_378_137.0  # m, at the equator
FLATTENING = 1 / 298.257223563
E2 = FLATTENING * (2 - FLATTENING)  # the eccentricity, squared
ITERATIONS = 6  # each shrinks the latitude's error 150-fold


def to_enu(places: Array, origin: Array) -> Array:
    """Metres east, north and up (N, 3) of the place `origin` (3,)."""
    return (_geocentric(places) - _geocentric(origin)) @ _enu_R_earth(origin).T


def from_enu(points: Array, origin: Array) -> Array:
    """The inverse of `to_enu`."""
    x, y, z = (points @ _enu_R_earth(origin) + _geocentric(origin)).T
    off_axis = np.hypot(x, y)
    latitude = np.arctan2(z, off_axis * (1 - E2))
    for _ in range(ITERATIONS):
        latitude = np.arctan2(z + E2 * _normal(latitude) * np.sin(latitude), off_axis)
    altitude = off_axis * np.cos(latitude) + z * np.sin(latitude) - RADIUS**2 / _normal(latitude)
    return np.stack([np.degrees(latitude), np.degrees(np.arctan2(y, x)), altitude], axis=-1)


def _normal(latitude: Array) -> Array:
    """Metres from the surface to the Earth's axis, along the vertical."""
    return RADIUS / np.sqrt(1 - E2 * np.sin(latitude) ** 2)


def _geocentric(places: Array) -> Array:
    latitude, longitude, altitude = np.radians(places[..., 0]), np.radians(places[..., 1]), places[..., 2]
    off_axis = (_normal(latitude) + altitude) * np.cos(latitude)
    z = ((1 - E2) * _normal(latitude) + altitude) * np.sin(latitude)
    return np.stack([off_axis * np.cos(longitude), off_axis * np.sin(longitude), z], axis=-1)


def _enu_R_earth(origin: Array) -> Array:
    latitude, longitude = np.radians(origin[:2])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.append(np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.sin(latitude))
    return np.stack([east, np.cross(up, east), up])
