"""The places, the robot and its floor, as the page draws them from above."""

import math
from typing import Any

import numpy as np

OTHER_CLOCK = 30 * 24 * 3600  # Seconds. Stamps so far from now are a simulation's or a bag's.


def describe_places(message: Any, now: float) -> dict[str, Any]:
    """Its times are on the clock that gives `now`."""
    ahead = now - message.header.stamp.sec
    offset = round(ahead) if abs(ahead) > OTHER_CLOCK else 0
    places = [_place(place, offset) for place in message.places]
    return {"frame": message.header.frame_id, "places": places}


def describe_camera(pose: Any) -> list[float]:
    """x, y and the heading of an optical frame: where it looks or, looking down, its top edge."""
    axes = _axes(pose.orientation)
    ahead = axes[:, 2] - axes[:, 1]
    return _rounded(pose.position.x, pose.position.y, math.atan2(ahead[1], ahead[0]))


def describe_floor(grid: Any) -> dict[str, Any]:
    """Where an OccupancyGrid lies. Empty if it is not a sound one."""
    info, corner = grid.info, grid.info.origin.position
    if not (0 < info.width * info.height == len(grid.data) and info.resolution > 0):
        return {}
    along = _axes(info.origin.orientation)[:, 0]
    return {
        "frame": grid.header.frame_id,
        "origin": _rounded(corner.x, corner.y, math.atan2(along[1], along[0])),
        "size": _rounded(info.width * info.resolution, info.height * info.resolution),
    }


def floor_picture(grid: Any) -> bytes:
    """A PNG with a pixel for each cell: free is white, a wall dark, and the unknown clear."""
    import cv2  # Only a robot with a map pays for loading it.

    cells = np.frombuffer(grid.data, np.int8).reshape(grid.info.height, grid.info.width)
    shade = 255 - 2 * cells.clip(0, 100).astype(np.uint8)
    opacity = np.where(cells < 0, np.uint8(0), np.uint8(255))
    return cv2.imencode(".png", np.dstack([shade, shade, shade, opacity]))[1].tobytes()


def _place(place: Any, offset: int) -> dict[str, Any]:
    return {
        "id": str(place.id),
        "name": place.label,
        "position": _rounded(place.position.x, place.position.y, place.position.z),
        "size": _rounded(place.size.x, place.size.y, place.size.z),
        "confidence": _rounded(place.confidence)[0],
        "firstSeen": place.first_seen.sec + offset,
        "lastSeen": place.last_seen.sec + offset,
        "missed": place.missed.sec + offset if place.gone else None,
        "picture": f"places/{place.id}-{place.picture_id}" if place.picture_id else "",
    }


def _axes(turn: Any) -> "np.ndarray[Any, Any]":
    """A quaternion's rotation matrix."""
    cross = np.array([[0, -turn.z, turn.y], [turn.z, 0, -turn.x], [-turn.y, turn.x, 0]])
    return np.asarray(np.eye(3) + 2 * turn.w * cross + 2 * cross @ cross)


def _rounded(*values: float) -> list[float]:
    return [round(float(value), 3) if math.isfinite(value) else 0.0 for value in values]
