"""A table with solids on it, as a small depth camera sees it, and looks that name them truly."""

import math

import numpy as np

from clp_snn_ros.experiments.data.solids import PosedFrame, Solid, draw, plain
from clp_snn_ros.places.looks import Extent, MapLook, MapSighting, clearance_of

GREY = plain((128, 128, 128))
MATRIX = np.array([[260.0, 0, 159.5], [0, 260, 119.5], [0, 0, 1]])


def solid(name, x, y, size=(0.09, 0.09, 0.12), *, z=0.0, yaw=0.0, is_round=False):
    return Solid(name, size, GREY, GREY, is_round).at((x, y, z), yaw)


TABLE = solid("", 0, 0, (30, 30, 0.1), z=-0.1)


def pose_at(position, target=(0, 0, 0)):
    ahead = np.subtract(target, position) / math.dist(target, position)
    right = np.cross(ahead, (0, 0, 1))
    right /= np.linalg.norm(right)
    pose = np.eye(4)
    pose[:3] = np.column_stack([right, np.cross(ahead, right), ahead, position])
    return pose


def shoot(solids, pose):
    """The shot, and its depth."""
    blank = PosedFrame(
        np.zeros((240, 320, 3), np.uint8), np.zeros((240, 320), np.uint16), MATRIX, pose
    )
    shot = draw(blank, [*solids, TABLE])
    return shot, shot.checked_depth()


def sighting(thing, shift=(0, 0, 0), confidence=0.9):
    extent = Extent(thing.centre + shift, np.array(thing.size), thing.yaw)
    return MapSighting(thing.name, confidence, extent, 1.0, np.ones(4, np.float32), b"")


def look(solids, pose, named=None, shift=(0, 0, 0), time=0.0):
    """By default it names what it shows. `shift` is the error of the localisation."""
    shot, depth = shoot(solids, pose)
    if named is None:
        named = [s for i, s in enumerate(solids) if s.name and (shot.owners == i).sum() > 60]
    believed = pose.copy()
    believed[:3, 3] += shift
    return MapLook(time, believed, clearance_of(depth), [sighting(one, shift) for one in named])
