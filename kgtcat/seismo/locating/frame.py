"""An azimuthal equidistant map around a movable anchor, made from Earth-centred vectors.

Vectors know nothing of the poles or of 180°. Distances from the anchor are good to a metre within 1,000 km.
"""

import math

from kgtcat.seismo.compiled import inlined, inner
from kgtcat.seismo.geodesy import EARTH_RADIUS_KM, WGS84
from kgtcat.seismo.locating.workspace import Event
from kgtcat.seismo.series import sine

_EQUATOR_KM = WGS84.a / 1000
_SQUASH = 1 - WGS84.es  # (polar radius / equatorial radius)²


@inlined
def earth_vector(latitude: float, longitude: float) -> tuple[float, float, float]:
    up, out = sine(latitude), sine(latitude + 90)
    normal_km = _EQUATOR_KM / math.sqrt(out * out + _SQUASH * up * up)
    return (
        normal_km * out * sine(longitude + 90),
        normal_km * out * sine(longitude),
        normal_km * _SQUASH * up,
    )


@inner
def anchor_at(event: Event, x: float, y: float, z: float) -> None:
    """Centre the map on the ground under an Earth-centred point, and put the stations on it."""
    to_ground = _EQUATOR_KM / math.sqrt(x * x + y * y + z * z / _SQUASH)
    x, y, z = (x * to_ground + 1e-9, y * to_ground, z * to_ground)  # Exactly at a pole there is no east.
    from_axis = math.sqrt(x * x + y * y)
    normal = math.sqrt(from_axis**2 + (z / _SQUASH) ** 2)
    east_x, east_y, up = -y / from_axis, x / from_axis, z / _SQUASH / normal
    north_x, north_y, north_z = -up * east_y, up * east_x, from_axis / normal
    anchor, to_east, to_north = event.anchor, event.anchor_east, event.anchor_north
    anchor[0], anchor[1], anchor[2] = x, y, z
    to_east[0], to_east[1] = east_x, east_y
    to_north[0], to_north[1], to_north[2] = north_x, north_y, north_z
    for reading in range(event.padded):
        dx, dy, dz = (event.earth_x[reading] - x, event.earth_y[reading] - y, event.earth_z[reading] - z)
        east, north = (dx * east_x + dy * east_y, dx * north_x + dy * north_y + dz * north_z)
        chord_squared = dx * dx + dy * dy + dz * dz + 1e-12
        bend = chord_squared / EARTH_RADIUS_KM**2
        arc_by_chord = 1 + bend * (1 / 24 + bend * (3 / 640 + bend * 5 / 7168))
        stretch = arc_by_chord * math.sqrt(chord_squared / (east * east + north * north + 1e-12))
        event.east[reading], event.north[reading] = east * stretch, north * stretch


@inner
def move_anchor(event: Event, east: float, north: float) -> None:
    bend = (east * east + north * north) / EARTH_RADIUS_KM**2
    tangent = 1 + bend * (1 / 3 + bend * 2 / 15)
    east, north = east * tangent, north * tangent
    anchor, to_east, to_north = event.anchor, event.anchor_east, event.anchor_north
    x = anchor[0] + east * to_east[0] + north * to_north[0]
    y = anchor[1] + east * to_east[1] + north * to_north[1]
    anchor_at(event, x, y, anchor[2] + north * to_north[2])


@inner
def anchor_degrees(event: Event) -> tuple[float, float]:
    x, y, z = event.anchor[0], event.anchor[1], event.anchor[2]
    return math.degrees(math.atan2(z, _SQUASH * math.sqrt(x * x + y * y))), math.degrees(math.atan2(y, x))
