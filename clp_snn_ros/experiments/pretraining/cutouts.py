"""What training scenes are made of: photographs with outlined objects, and cut-outs."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# COCO's categories that a robot would rather stand beside than ask about.
_SURFACES = {"dining table", "bed", "couch", "bench"}
_FIXTURES = {"person", "chair", "refrigerator", "oven", "sink", "toilet", "bus", "train", "truck"}
_FIXTURE_INTEREST = 0.3
_HOUSEHOLD = {"kitchen", "food", "indoor", "electronic", "accessory", "sports"}
_HUE_OF_BACKDROP = (95, 125)


class Outline(NamedTuple):
    polygons: list[Array]
    interest: float
    household: bool


class Photo(NamedTuple):
    rgb: Array
    outlines: list[Outline]  # Largest first.


def read_photos(folders: Sequence[Path]) -> list[Photo]:
    """The pictures of every COCO `instances_*.json` in these folders that are there too."""
    photos = {}
    for folder in folders:
        files = {file.name: file for file in sorted(folder.rglob("*.jpg"))}
        for listing in sorted(folder.rglob("instances_*.json")):
            coco = json.loads(listing.read_bytes())
            kinds = {kind["id"]: kind for kind in coco["categories"]}
            outlines: dict[int, list[Outline]] = {}
            for note in sorted(coco["annotations"], key=lambda note: -note["area"]):
                kind = kinds[note["category_id"]]
                if not note["iscrowd"] and kind["name"] not in _SURFACES:
                    polygons = [np.reshape(points, (-1, 2)) for points in note["segmentation"]]
                    interest = _FIXTURE_INTEREST if kind["name"] in _FIXTURES else 1.0
                    outline = Outline(polygons, interest, kind["supercategory"] in _HOUSEHOLD)
                    outlines.setdefault(note["image_id"], []).append(outline)
            for image in coco["images"]:
                if image["file_name"] in files and image["id"] in outlines:
                    rgb = read_rgb(files[image["file_name"]])
                    photos[image["id"]] = Photo(rgb, outlines[image["id"]])
    return list(photos.values())


def cut_from_photos(photos: Sequence[Photo]) -> Iterator[Array]:
    """The objects that are large, whole and in one piece, with their outline as a fourth plane."""
    for rgb, outlines in photos:
        for polygons, interest, household in outlines:
            points = polygons[0].round().astype(np.int32)
            inside = (
                points.min() > 2 and (points.max(axis=0) < np.array(rgb.shape[1::-1]) - 3).all()
            )
            area = cv2.contourArea(points)
            solid = area > 0.7 * cv2.contourArea(cv2.convexHull(points))
            large = area > (1200 if household else 5000)
            if len(polygons) == 1 and interest == 1 and inside and solid and large:
                mask = cv2.fillPoly(np.zeros(rgb.shape[:2], np.uint8), [points], (255,))
                yield trimmed(np.dstack([rgb, mask]))


def cut_from_backdrop(file: Path) -> Array:
    """The one object before a white or a blue backdrop."""
    rgb = read_rgb(file)
    hue, saturation, _ = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2HSV))
    low, high = _HUE_OF_BACKDROP
    white = rgb.min(axis=2) > 243
    backdrop = white if white[0].mean() > 0.5 else (hue > low) & (hue < high) & (saturation > 60)
    rest = cv2.morphologyEx(np.uint8(255) * ~backdrop, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    contours, _ = cv2.findContours(rest, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    largest = max(contours, key=cv2.contourArea)
    mask = cv2.fillPoly(np.zeros(rgb.shape[:2], np.uint8), [largest], (255,))
    return trimmed(np.dstack([rgb, cv2.erode(mask, np.ones((3, 3), np.uint8))]))


def recoloured(rgba: Array, turn: int) -> Array:
    """A look-alike of a cut-out, whose hues are turned by so many 180ths."""
    hsv = cv2.cvtColor(rgba[..., :3], cv2.COLOR_RGB2HSV)
    hsv[..., 0] = (hsv[..., 0].astype(int) + turn) % 180
    return np.dstack([cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB), rgba[..., 3]])


def read_rgb(file: Path) -> Array:
    return cv2.cvtColor(np.asarray(cv2.imread(str(file))), cv2.COLOR_BGR2RGB)


def trimmed(rgba: Array) -> Array:
    left, top, width, height = cv2.boundingRect(np.ascontiguousarray(rgba[..., 3]))
    return rgba[top : top + height, left : left + width].copy()
