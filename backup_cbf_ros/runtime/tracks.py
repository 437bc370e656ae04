"""Tracks as they are shown to a person."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.plane import Points

_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)


def outline(track: Track) -> Points:
    """A closed convex line around its points and their padding."""
    outermost = (track.points[:, None] * _DIRECTIONS.conj()).real.argmax(axis=0)
    ring = track.points[outermost] + track.padding * _DIRECTIONS
    return np.append(ring, ring[0])


def distance(track: Track, place: complex) -> float:
    """Metres from `place` to the track's edge."""
    return float(np.abs(track.points - place).min()) - track.padding


def track_figures(tracks: Sequence[Track], robot: complex) -> dict[str, str]:
    """For the diagnostics: how many there are, and the one nearest to the place `robot`."""
    figures = {"tracks": str(len(tracks))}
    if tracks:
        nearest = min(tracks, key=lambda track: distance(track, robot))
        figures["nearest_track"] = nearest.name
        figures["nearest_track_distance"] = f"{distance(nearest, robot):.3f}"
        figures["nearest_track_speed"] = f"{abs(nearest.velocity):.3f}"
    return figures
