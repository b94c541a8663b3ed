"""Five walks past staged things: two as they stand, two after changes, and one after a jump."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from clp_snn_ros.experiments.data.solids import PosedFrame, Solid, draw, plain, print_of
from clp_snn_ros.experiments.studies.places.walks import NEAR, spots
from clp_snn_ros.places.place import Place
from clp_snn_ros.places.places import Places
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.poses import Array, level_axes, to_map

SAME_PLACE = 0.12  # Metres between an answer and the thing that it stands for.
FEWEST_LOOKS = 3  # Frames that must show a spot wholly, and from near, for it to be looked at.

_LESSONS = 3
_JUMP = (0.4, -0.3, math.radians(4))


def things() -> list[Solid]:
    """The last is a second one of the first."""

    def printed(name: str, size: Any, file: str, colour: Any, *, is_round: bool = False) -> Solid:
        return Solid(name, size, print_of(file, colour, name.upper()), plain(colour), is_round)

    tea = printed("tea", (0.12, 0.07, 0.15), "chelsea.png", (30, 130, 60))
    return [
        tea,
        printed("rice", (0.15, 0.06, 0.21), "rocket.jpg", (240, 200, 30)),
        printed("soup", (0.09, 0.09, 0.12), "coffee.png", (30, 70, 190), is_round=True),
        printed("nuts", (0.11, 0.11, 0.17), "astronaut.png", (235, 110, 20), is_round=True),
        tea,
    ]


def stage(
    shots: list[PosedFrame], finder: Finder, seed: int
) -> tuple[dict[str, Any], list[PosedFrame]]:
    """The figures, and a frame before and after the changes. The finder has learned nothing yet."""
    random = np.random.default_rng(seed)
    *taken, free = random.permutation(spots(shots, len(things()) + 1, random))
    before = [
        t.at(spot, random.uniform(0, math.pi)) for t, spot in zip(things(), taken, strict=True)
    ]
    _teach(finder, shots, before)
    places, surfaces = Places(finder), dict[int, list[Array]]()

    def walk(part: Sequence[PosedFrame], solids: list[Solid], error: Array | None = None) -> None:
        for shot in part:
            rgb, depth, matrix, pose, _ = draw(shot, solids)
            places.see(rgb, depth, matrix, pose if error is None else error @ pose)

    walk(shots[::2], before)
    walk(shots[1::2], before)
    first = places.where()
    for shot in shots:
        _note_surfaces(draw(shot, before), len(before), surfaces)
    results: dict[str, Any] = {
        "things": [_judge(thing, first, surfaces.get(i, [])) for i, thing in enumerate(before)],
        "false": sum(not any(_stands_for(place, thing) for thing in before) for place in first),
    }

    moved, removed, covered, *kept = (before[index] for index in random.permutation(len(before)))
    cardboard = plain((170, 135, 95))
    cover = Solid("", (0.24, 0.22, 0.26), cardboard, cardboard).at(covered.foot, covered.yaw)
    after = [moved.at(free, moved.yaw), *kept, covered, cover]
    walk(shots[::2], after)
    walk(shots[1::2], after)
    now = places.where()

    def has_entry(thing: Solid, among: list[Place]) -> bool:
        return any(_stands_for(place, thing) for place in among)

    changes = [(moved, has_entry(after[0], now), [after[0]]), (removed, True, [])]
    results["changed"] = [
        is_found and not has_entry(thing, now)
        for thing, is_found, new in changes
        if has_entry(thing, first) and all(_is_looked_at(one, shots) for one in [thing, *new])
    ]
    results["wrongly_gone"] = [
        not has_entry(t, now) for t in (covered, *kept) if has_entry(t, first)
    ]

    jump = np.eye(4)
    jump[:3, :3], jump[:2, 3] = level_axes(_JUMP[2]), _JUMP[:2]
    walk(shots, after[:-2], jump)
    last = places.where()
    results["after_jump"] = [has_entry(thing, last) for thing in after[:-2]]
    shifted = [thing.at(to_map(jump, thing.foot), thing.yaw) for thing in after[:-2]]
    ever = [*before, *after, *shifted]
    results["false_at_last"] = sum(not any(_stands_for(p, thing) for thing in ever) for p in last)
    shot = max(shots[::3], key=lambda shot: np.count_nonzero(draw(shot, before).owners >= 0))
    return results, [draw(shot, before), draw(shot, after)]


def _teach(finder: Finder, shots: list[PosedFrame], solids: list[Solid]) -> None:
    """Each name from three frames, spread over those that show its first thing wholly."""
    for index, solid in enumerate(solids[:-1]):
        clear = [shot for shot in shots if _shows(solid, shot)]
        for number in np.unique(np.linspace(0, len(clear) - 1, _LESSONS * bool(clear)).astype(int)):
            shot = draw(clear[number], solids)
            if box := shot.box_of(index):
                finder.teach(shot.rgb, solid.name, box)


def _shows(solid: Solid, shot: PosedFrame) -> bool:
    """Wholly, and from near."""
    if math.dist(solid.centre, shot.pose[:3, 3]) > NEAR:
        return False
    seen = draw(shot, [solid])
    if not (box := seen.box_of(0)):
        return False
    alone = draw(shot._replace(depth=0 * shot.depth), [solid])
    pixels = [np.count_nonzero(one.owners == 0) for one in (seen, alone)]
    is_inside = min(box[:2]) > 8 and (np.subtract(shot.depth.shape[::-1], box[2:]) > 8).all()
    return bool(is_inside and pixels[0] > 0.85 * pixels[1])


def _is_looked_at(solid: Solid, shots: list[PosedFrame]) -> bool:
    return sum(_shows(solid, shot) for shot in shots) >= FEWEST_LOOKS


def _stands_for(place: Place, thing: Solid) -> bool:
    return place.label == thing.name and math.dist(place.position, thing.centre) < SAME_PLACE


def _note_surfaces(shot: PosedFrame, count: int, surfaces: dict[int, list[Array]]) -> None:
    """The baseline: the point in the middle of each true box, and the height that the box spans."""
    depth, size = shot.checked_depth(), (shot.rgb.shape[1], len(shot.rgb))
    for index in range(count):
        if (box := shot.box_of(index)) and (point := depth.locate(np.array(box), size)[0])[
            2
        ] < NEAR:
            height = (box[3] - box[1]) * point[2] / depth.intrinsics.fy
            surfaces.setdefault(index, []).append(np.append(to_map(shot.pose, point), height))


def _judge(thing: Solid, places: list[Place], surfaces: list[Array]) -> dict[str, Any]:
    def errors(centre: Array, height: float) -> dict[str, float]:
        return {"centre": math.dist(centre, thing.centre), "height": abs(height - thing.size[2])}

    entries = [place for place in places if _stands_for(place, thing)]
    result: dict[str, Any] = {"name": thing.name, "entries": len(entries)}
    if entries and surfaces:
        baseline = np.median(surfaces, axis=0)
        result |= errors(entries[0].position, entries[0].size[2])
        result["baseline"] = errors(baseline[:3], baseline[3])
    return result
