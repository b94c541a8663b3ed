"""A drawn room with two tables, and a robot's camera that drives from one to the other.

Every frame comes with its depth and the camera's pose. The photographs are free of copyright.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from clp_snn_ros.demo.tabletop import HEIGHT, INTRINSICS, WIDTH, backdrop_of
from clp_snn_ros.experiments.data.solids import PosedFrame, Solid, draw, plain, print_of
from clp_snn_ros.scene.poses import Array

ORIGIN = (
    "The room is drawn, and its things are printed with photographs from scikit-image. Depth and "
    "poses are simulated, which is easier than a real room."
)
MAP_FRAME = "map"
CAMERA_MATRIX = np.array(
    [[INTRINSICS.fx, 0, INTRINSICS.cx], [0, INTRINSICS.fy, INTRINSICS.cy], [0, 0, 1]]
)
TABLES = (1.0, 3.0)  # Along x. Both stand at y = 1.5, and the robot drives along y = 0.7.
FLOOR_PLAN_CELL = 0.05

_TOP = 0.72
_ROOM = (4.0, 2.2)


@cache
def things(*, moved: bool = False) -> tuple[Solid, ...]:
    """The mug begins on the first table. Once it is moved, it stands on the second."""
    red = (200, 40, 40)
    coffee = cv2.circle(plain((235, 230, 220)), (32, 32), 27, (70, 40, 20), -1, cv2.LINE_AA)
    ring = cv2.ellipse(
        np.zeros((64, 32, 4), np.uint8), (0, 32), (26, 26), 0, 0, 360, (*red, 255), 9
    )
    mug = Solid("mug", (0.09, 0.09, 0.1), print_of("chelsea.png", red), coffee, True, ring)
    green, blue = (30, 130, 60), (30, 70, 190)
    tea = Solid("tea", (0.12, 0.07, 0.15), print_of("coffee.png", green, "TEA"), plain(green))
    nuts = Solid("nuts", (0.1, 0.1, 0.16), print_of("rocket.jpg", blue, "NUTS"), plain(blue), True)
    return (
        mug.at((3.17, 1.4, _TOP) if moved else (0.85, 1.4, _TOP)),
        tea.at((1.17, 1.5, _TOP), 0.5),
        nuts.at((2.85, 1.5, _TOP)),
    )


def view(x: float, solids: Sequence[Solid]) -> PosedFrame:
    """From this point of the robot's way. Its camera looks down and to the side, at the tables."""
    sin, cos = math.sin(tilt := math.radians(30)), math.cos(tilt)
    pose = np.array([[1, 0, 0, x], [0, -sin, cos, 0.7], [0, -cos, -sin, 1.2], [0, 0, 0, 1]])
    rgb, depth = np.zeros((HEIGHT, WIDTH, 3), np.uint8), np.zeros((HEIGHT, WIDTH), np.uint16)
    return draw(PosedFrame(rgb, depth, CAMERA_MATRIX, pose), [*solids, *_furniture()])


def patrol() -> Iterator[PosedFrame]:
    """Without end, with a rest at each table. Behind the robot's back the mug changes tables."""
    first, second = TABLES
    way = np.linspace(first, second, 50)
    rest = 0.08 * np.sin(np.linspace(0, 4 * math.pi, 300))
    for moved in itertools.cycle((False, False, True, True)):
        for x in (*(first + rest), *way, *(second + rest[:150])):
            yield view(x, things(moved=moved))
        for x in way[::-1]:
            yield view(x, things(moved=moved))


def floor_plan() -> Array:
    """As an `OccupancyGrid` has it, from the map's origin: 100 in the walls and the tables."""
    columns, rows = (round(side / FLOOR_PLAN_CELL) for side in _ROOM)
    plan = np.pad(np.zeros((rows - 2, columns - 2), np.int8), 1, constant_values=100)
    for table in _furniture()[:2]:
        near, far = (
            (np.add(table.foot, sign * np.divide(table.size, 2)) / FLOOR_PLAN_CELL).round()
            for sign in (-1, 1)
        )
        plan[int(near[1]) : int(far[1]), int(near[0]) : int(far[0])] = 100
    return plan


@cache
def _furniture() -> list[Solid]:
    wood, cloth, gravel = (
        backdrop_of(name)[::2, ::2].copy() for name in ("wood", "cloth", "gravel")
    )
    tables = [
        Solid("", (1.2, 0.8, _TOP), top, top).at((x, 1.5, 0))
        for x, top in zip(TABLES, (wood, cloth), strict=True)
    ]
    length, width = _ROOM
    paint = plain((235, 232, 222))
    wall = Solid("", (length + 4, 0.1, 2.4), paint, paint)
    floor = Solid("", (length + 4, width, 0.1), gravel, gravel)
    return [*tables, wall.at((length / 2, width, 0)), floor.at((length / 2, width / 2, -0.1))]
