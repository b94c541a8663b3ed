"""Drawing the robot's answer on a frame, for RViz and Foxglove."""

import shutil
import subprocess
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from clp_snn_ros.vision.pictures import Pixels, bounds, shrink

KNOWN_COLOUR = (21, 115, 71)
UNKNOWN_COLOUR = (180, 83, 9)

_TINT = 0.25  # Of an outline's inside.
_SURROUNDINGS = 2.5  # Times the object's longer side.
_SURROUNDINGS_SIDE = 240

_Face = tuple[str, int]  # A font file, and which of its fonts.


class Mark(NamedTuple):
    box: Sequence[float]  # Left, top, right and bottom, in pixels.
    caption: str
    known: bool


def annotate(rgb: Pixels, caption: str, region: Sequence[float] | None, known: bool) -> Pixels:
    """A copy of the frame with a box around the region, and the caption at the box's top."""
    return _drawn(rgb, [Mark(bounds(rgb, region), caption, known)], max(16, len(rgb) // 18))


def annotate_all(
    rgb: Pixels, marks: Sequence[Mark], outlines: Sequence[ArrayLike | None] = ()
) -> Pixels:
    """A copy of the frame with every box and caption. The first lies on top.

    Each mark may have an outline: a polygon of rows (x, y), in shares of its box.
    """
    for mark, outline in zip(marks, outlines, strict=False):
        if outline is not None and np.size(outline):
            rgb = _tinted(rgb, mark, outline)
    return _drawn(rgb, marks[::-1], max(12, len(rgb) // 32))


def boxed_in_surroundings(rgb: Pixels, box: Sequence[float]) -> Pixels:
    """A small picture of one object with a box around it, and enough else to tell where it is."""
    corners = np.reshape(box, (2, 2))
    size = np.array(rgb.shape[1::-1])
    side = np.minimum(max(_SURROUNDINGS * np.ptp(corners, axis=0).max(), size.min() / 3), size)
    start = np.clip(corners.mean(axis=0) - side / 2, 0, size - side).astype(int)
    (left, top), (right, bottom) = start, start + np.ceil(side).astype(int)
    part = rgb[top:bottom, left:right]
    small = shrink(part, _SURROUNDINGS_SIDE)
    within = (corners - start) * len(small) / len(part)
    return annotate_all(small, [Mark(within.ravel().tolist(), "", known=False)])


def _tinted(rgb: Pixels, mark: Mark, outline: ArrayLike) -> Pixels:
    corner, far = np.reshape(mark.box, (2, 2))
    points = [(corner + np.reshape(outline, (-1, 2)) * (far - corner)).round().astype(np.int32)]
    colour = KNOWN_COLOUR if mark.known else UNKNOWN_COLOUR
    filled = cv2.fillPoly(np.array(rgb, order="C"), points, colour)
    tinted = cv2.addWeighted(filled, _TINT, np.ascontiguousarray(rgb), 1 - _TINT, 0)
    return np.asarray(cv2.polylines(tinted, points, True, colour, 2), np.uint8)


def _drawn(rgb: Pixels, marks: Sequence[Mark], type_size: int) -> Pixels:
    picture = np.array(rgb, order="C")
    height, width = picture.shape[:2]
    for box, caption, known in marks:
        colour = KNOWN_COLOUR if known else UNKNOWN_COLOUR
        left, top, right, bottom = (max(round(edge), 0) for edge in box)
        cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), colour, max(2, width // 200))
        if caption := " ".join(caption.split()):
            banner = _banner(caption, type_size, width, colour)[:height, :width]
            rows, columns = banner.shape[:2]
            y = min(top - rows if top >= rows else top, height - rows)
            x = min(left, width - columns)
            picture[y : y + rows, x : x + columns] = banner
    return picture


@lru_cache(maxsize=64)
def _banner(caption: str, size: int, widest: int, colour: tuple[int, int, int]) -> Pixels:
    """White text on the colour, in smaller type if it would be too wide."""
    margin = size // 3
    runs = _runs(caption)
    natural = sum(_font(face, size).getlength(text) for face, text in runs)
    fitted = max(8, min(size, int(size * (widest - 2 * margin) / max(natural, 1))))
    banner = Image.new("RGB", (widest, size + 2 * margin), colour)
    pen, x = ImageDraw.Draw(banner), float(margin)
    for face, text in runs:
        font = _font(face, fitted)
        pen.text((x, margin + 0.85 * size), text, "white", font, anchor="ls")
        x += font.getlength(text)
    return np.asarray(banner)[:, : round(x) + margin]


def _runs(caption: str) -> list[tuple[_Face | None, str]]:
    """The caption in pieces that one font each can draw. Spaces and marks stay with their word."""
    runs: list[tuple[_Face | None, str]] = []
    for character in caption:
        attached = runs and unicodedata.category(character) in ("Zs", "Cf", "Mn", "Mc")
        face = runs[-1][0] if attached else _face("a" if character.isascii() else character)
        before = runs.pop()[1] if runs and runs[-1][0] == face else ""
        if not before and runs and runs[-1][1].endswith(" "):
            # After right-to-left text, the space would be drawn on its far side.
            runs[-1], before = (runs[-1][0], runs[-1][1][:-1]), " "
        runs.append((face, before + character))
    return runs


@lru_cache(maxsize=4096)
def _face(character: str) -> _Face | None:
    """The font that fontconfig finds for the character."""
    if not shutil.which("fc-match"):
        return None
    pattern = f"sans-serif:color=false:charset={ord(character):x}"
    answer = subprocess.run(
        ["fc-match", "--format=%{index} %{file}", pattern], capture_output=True, text=True
    )
    index, _, file = answer.stdout.partition(" ")
    return (file, int(index)) if file else None


@lru_cache(maxsize=64)
def _font(face: _Face | None, size: int) -> ImageFont.FreeTypeFont:
    """Without system fonts, Matplotlib's has the Latin, Greek, Cyrillic and Arabic scripts."""
    if face:
        with suppress(OSError):
            return ImageFont.truetype(face[0], size, index=face[1])
    import matplotlib

    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", size)
