"""When the next search is due, and how closely it looks."""

import math
from dataclasses import replace

import numpy as np

from clp_snn_ros.scene.boxes import Box, areas, as_box, shares_within
from clp_snn_ros.scene.flow import Miniature
from clp_snn_ros.scene.scene import SOLID
from clp_snn_ros.scene.searches import Detail, Search

_LONGEST_WAIT = 1.0  # Seconds, so that every frame of a slow camera is searched.
_SLIGHT = 0.005  # A change in less of the picture than this, such as a blinking light,
_PATIENCE = 5  # waits this many times as long.
_FULL = 2.0  # Seconds from one full search to the next, with glances in between,
_FULL_SOON = 1.0  # or while there are things that a glance misses.
_SMALL = 0.02  # Share of the frame below which a doubtful object gets a closer look.
_SURROUNDINGS = 3.0  # What that look takes in, in sides of the object.
# A still picture is searched again in these parts, given as shares of it.
_TILES = [(x, y, x + 0.6, y + 0.6) for y in (0.4, 0.0) for x in (0.0, 0.4)]


class SearchSchedule:
    """Glances at a changing picture and searches it fully now and then. When it has come to
    rest, it is searched fully and then more closely, part by part."""

    def __init__(self) -> None:
        self._last: Search | None = None
        self._whole: tuple[Search, Miniature] | None = None  # The last of the whole frame.
        self._full = -math.inf  # The time of the last full search.
        self._tiles: list[Box] = []  # Those that are still to be searched.

    def restart(self) -> None:
        """Make a full search due."""
        self._last = None

    def plan(
        self, search: Search, frame: Miniature, every: int, *, tracking: bool
    ) -> Search | None:
        """This full search of `frame`, or a cheaper or closer one, or None if none is due.

        Without `tracking`, nothing is carried from search to search, so each must be a full one.
        """
        if self._whole and _asks_anew(search, self._whole[0]):  # A lesson unsettles every track.
            search = replace(search, attention=search.attention._replace(settled=()))
            self.restart()
        if not (self._last and self._whole):
            self._tiles = list(_TILES)
            return self._begin(search, frame)
        whole, searched = self._whole
        if _waited(search, self._last, every) < 1:
            return None
        change = frame.change_from(searched)
        if change >= _SLIGHT:
            self._tiles = list(_TILES)
            solid = [one for one in search.tracked if one.finding.candidate.objectness >= SOLID]
            has_small = any(one.detail > Detail.GLANCE for one in solid)
            is_slow = abs(search.time - whole.time) >= _LONGEST_WAIT
            if (
                tracking
                and not is_slow
                and abs(search.time - self._full) < (_FULL_SOON if has_small else _FULL)
            ):
                search = replace(search, detail=Detail.GLANCE, region=_around_doubt(search))
        elif whole.detail is Detail.FULL and not (
            change and _waited(search, whole, every) >= _PATIENCE
        ):
            if not (tracking and self._tiles):
                return None
            search = replace(search, detail=Detail.CLOSE, region=self._next_tile(search))
        return self._begin(search, frame)

    def _begin(self, search: Search, frame: Miniature) -> Search:
        self._last = search
        if search.detail is not Detail.CLOSE:
            self._whole = search, frame
        if search.detail is Detail.FULL:
            self._full = search.time
        return search

    def _next_tile(self, search: Search) -> Box:
        """The one with the most doubtful objects comes first."""
        tiles = np.multiply(self._tiles, search.rgb.shape[1::-1] * 2).round()
        best = int(shares_within(_doubtful(search), tiles).sum(axis=0).argmax())
        del self._tiles[best]
        return as_box(tiles[best])


def _waited(search: Search, since: Search, every: int) -> float:
    """From 1 on, long enough."""
    return max(
        (search.number - since.number) / every, abs(search.time - since.time) / _LONGEST_WAIT
    )


def _asks_anew(search: Search, last: Search) -> bool:
    same_cues = search.cues is last.cues or np.array_equal(search.cues, last.cues)  # type: ignore[arg-type]
    return search.unknown != last.unknown or not same_cues


def _doubtful(search: Search) -> list[Box]:
    return [as_box(t.box) for t in search.tracked if t.finding.id in search.attention.doubtful]


def _around_doubt(search: Search) -> Box | None:
    """The surroundings of a small object whose name is in doubt. Several take turns."""
    size = np.array(search.rgb.shape[1::-1])
    small = [box for box in _doubtful(search) if areas(box)[0] < _SMALL * size.prod()]
    if not small:
        return None
    corners = np.reshape(small[hash((search.number,)) % len(small)], (2, 2))
    side = np.minimum(max(_SURROUNDINGS * np.ptp(corners, axis=0).max(), size.min() / 4), size)
    start = np.clip(corners.mean(axis=0) - side / 2, 0, size - side)
    return as_box(np.hstack([np.floor(start), np.ceil(start + side)]))
