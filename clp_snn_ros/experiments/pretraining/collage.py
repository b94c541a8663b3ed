"""Training scenes: photographs with outlined objects, and cut-outs pasted onto them."""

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


class Collage(NamedTuple):
    rgb: Array
    owners: Array  # For each pixel the number of its object, from 1; 0 for none.
    interests: list[float]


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
                    rgb = _read(files[image["file_name"]])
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
                yield _trimmed(np.dstack([rgb, mask]))


def cut_from_backdrop(file: Path) -> Array:
    """The one object before a white or a blue backdrop."""
    rgb = _read(file)
    hue, saturation, _ = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2HSV))
    low, high = _HUE_OF_BACKDROP
    white = rgb.min(axis=2) > 243
    backdrop = white if white[0].mean() > 0.5 else (hue > low) & (hue < high) & (saturation > 60)
    rest = cv2.morphologyEx(np.uint8(255) * ~backdrop, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    contours, _ = cv2.findContours(rest, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    largest = max(contours, key=cv2.contourArea)
    mask = cv2.fillPoly(np.zeros(rgb.shape[:2], np.uint8), [largest], (255,))
    return _trimmed(np.dstack([rgb, cv2.erode(mask, np.ones((3, 3), np.uint8))]))


class Composer:
    """Draws collages. Each heap of cut-outs is drawn from equally often."""

    def __init__(self, photos: Sequence[Photo], heaps: Sequence[Sequence[Array]], seed: int):
        self.photos, self.heaps, self.rng = photos, heaps, np.random.default_rng(seed)
        self.indoors = [p for p in photos if any(outline.household for outline in p.outlines)]

    def scene(self, width: int, height: int) -> Collage:
        rng = self.rng
        collage = self.backdrop(width, height)
        for _ in range(
            rng.choice([0, 1, 2, 3], p=[0.35, 0.2, 0.25, 0.2]) + (not collage.interests)
        ):
            self._paste_row(collage)
        return collage._replace(rgb=self.degrade(collage.rgb))

    def sighting(self, rgba: Array) -> Array:
        """The crop that a detector would make of this cut-out, somewhere among others."""
        rng, size = self.rng, 256
        collage = self.backdrop(size, size)
        side = np.exp(rng.uniform(np.log(28), np.log(150)))
        posed = self.pose(rgba, side, rng.normal(0, rng.choice([5, 15, 60], p=[0.5, 0.35, 0.15])))
        extent = np.array(posed.shape[1::-1])
        corner = (size - extent) // 2
        if rng.random() < 0.4:
            beside = corner + extent * [rng.choice([-0.8, 0.8]), rng.normal(0, 0.2)]
            self.paste(collage, self.pose(self.cut_out(), side, 0), *beside.astype(int))
        self.paste(collage, posed, *corner)
        box = np.hstack([corner, corner + extent]) + np.tile(extent, 2) * rng.normal(
            [-0.03, -0.03, 0.03, 0.03], 0.06
        )
        left, top, right, bottom = box.clip(0, size).astype(int)
        return self.degrade(collage.rgb[top:bottom, left:right])

    def backdrop(self, width: int, height: int) -> Collage:
        """Part of a photograph, often around a household object, or a bare surface."""
        rng = self.rng
        rgb, outlines = self.pick(self.indoors if rng.random() < 0.7 else self.photos)
        whole = np.array(rgb.shape[1::-1], float)
        size = np.array([width, height], float)
        zoom = (size / whole).max() * np.exp(rng.uniform(0, 1.1))
        centre = rng.random(2) * whole
        if bare := rng.random() < 0.15:
            zoom *= 4
        elif near := [outline for outline in outlines if outline.household]:
            centre = self.pick(near).polygons[0].mean(axis=0) + rng.normal(0, 0.2, 2) * size / zoom
        corner = np.clip(centre * zoom - size / 2, 0, whole * zoom - size)
        warp = np.array([[zoom, 0, -corner[0]], [0, zoom, -corner[1]]])
        if rng.random() < 0.5:
            warp[0] = [-zoom, 0, width - 1 + corner[0]]
        if rng.random() < 0.3:
            turn = cv2.getRotationMatrix2D((width / 2, height / 2), rng.normal(0, 15), 1.1)
            warp = turn @ np.vstack([warp, [0, 0, 1]])
        picture = cv2.warpAffine(rgb, warp, (width, height), borderMode=cv2.BORDER_REPLICATE)
        collage = Collage(picture, np.zeros((height, width), np.uint8), [])
        if bare:
            return collage._replace(rgb=cv2.GaussianBlur(picture, (0, 0), 12))
        for polygons, interest, _ in outlines[:100]:
            collage.interests.append(interest)
            moved = [(p @ warp[:, :2].T + warp[:, 2]).round().astype(np.int32) for p in polygons]
            cv2.fillPoly(collage.owners, moved, (len(collage.interests),))
        return collage

    def cut_out(self) -> Array:
        return self.vessel() if self.rng.random() < 0.15 else self.pick(self.pick(self.heaps))

    def vessel(self) -> Array:
        """A made-up can, carton or bottle, in bands of printed and plain material."""
        rng, height = self.rng, 160
        width = int(height * np.exp(rng.uniform(-1.2, 0.3)))
        rgba = np.zeros((height, width, 4), np.uint8)
        for top in [0, *np.sort(rng.integers(10, height, rng.integers(0, 4)))]:
            print_ = cv2.resize(self.pick(self.pick(self.heaps))[..., :3], (width, height))
            rgba[top:, :, :3] = print_[top:] if rng.random() < 0.6 else rng.integers(0, 256, 3)
        across = np.linspace(-1, 1, width)
        rgba[..., :3] = rgba[..., :3] * (1 - rng.uniform(0.1, 0.6) * across**2)[:, None]
        shoulder, neck = rng.uniform(0.1, 0.4), rng.choice([1.0, rng.uniform(0.3, 0.7)])
        radii = np.interp(np.linspace(0, 1, height), [shoulder / 2, shoulder, 1], [neck, 1, 0.85])
        ends = np.abs(np.linspace(-1, 1, height))[:, None] + rng.uniform(0, 0.2) * across**2
        rgba[..., 3] = 255 * ((np.abs(across) <= radii[:, None]) & (ends <= 1))
        return rgba

    def pose(self, rgba: Array, side: float, angle: float) -> Array:
        """The cut-out turned, and scaled so that its box has the area of this square."""
        height, width, _ = rgba.shape
        reach = int(np.hypot(height, width)) + 2
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
        turn[:, 2] += (reach - width) / 2, (reach - height) / 2
        turned = _trimmed(cv2.warpAffine(rgba, turn, (reach, reach)))
        scale = side / np.sqrt(turned.shape[0] * turned.shape[1])
        stretch = np.exp(self.rng.normal(0, 0.1))
        size = np.maximum(np.array(turned.shape[1::-1]) * scale * [stretch, 1 / stretch], 4)
        return cv2.resize(turned, size.astype(int).tolist(), interpolation=cv2.INTER_AREA)

    def paste(self, collage: Collage, rgba: Array, left: int, top: int) -> None:
        """Blend a cut-out in, with a shadow, and sometimes as if it were of clear plastic."""
        rng, size = self.rng, collage.owners.shape[::-1]
        layer = cv2.warpAffine(rgba, np.array([[1.0, 0, left], [0, 1, top]]), size)
        alpha: Array = layer[..., 3].astype(np.float32) / 255
        shift = np.array([[1.0, 0, 0], [0, 1, 0]])
        shift[:, 2] = rng.normal(0, 0.1, 2) * rgba.shape[1::-1]
        shadow = cv2.blur(cv2.warpAffine(alpha, shift, size), (7, 7)) * rng.uniform(0, 0.5)
        collage.interests.append(1.0)
        collage.owners[alpha > 0.5] = len(collage.interests)
        alpha = cv2.GaussianBlur(cv2.erode(alpha, np.ones((2, 2))), (0, 0), rng.uniform(0.4, 1))
        alpha = alpha * (rng.uniform(0.3, 0.7) if rng.random() < 0.1 else 1)
        behind = collage.rgb * ((1 - shadow) * (1 - alpha))[..., None]
        collage.rgb[:] = behind + layer[..., :3] * (alpha * rng.uniform(0.7, 1))[..., None]

    def degrade(self, rgb: Array) -> Array:
        """The picture as a cheap camera would take it in poor light."""
        rng = self.rng
        x: Array = rgb.astype(np.float32) / 255
        if rng.random() < 0.3:
            x = cv2.blur(x, rng.integers(1, 5, 2).tolist())
        if rng.random() < 0.7:
            x = x ** np.float32(np.exp(rng.normal(0, 0.25)))
            x = x * np.exp(rng.normal(0, 0.2) + rng.normal(0, 0.08, 3)).astype(np.float32)
            x += (x.mean() - x) * np.float32(rng.uniform(-0.2, 0.45))
        x += rng.standard_normal(x.shape, np.float32) * np.float32(rng.uniform(0, 0.015))
        return np.asarray(np.clip(255 * x, 0, 255), np.uint8)

    def pick(self, items: Sequence[Any]) -> Any:
        return items[int(self.rng.integers(len(items)))]

    def _paste_row(self, collage: Collage) -> None:
        """Objects of about one size that stand side by side, some of them copies."""
        rng, (height, width) = self.rng, collage.owners.shape
        side = np.exp(rng.uniform(np.log(26), np.log(160)))
        left, base = rng.uniform(-0.1, 0.7) * width, rng.uniform(side / 2, height + side / 4)
        rgba, tilt, gap = self.cut_out(), rng.choice([3, 15, 90]), rng.choice([0, 0.1, 0.8])
        for _ in range(rng.integers(1, 5)):
            rgba = rgba if rng.random() < 0.3 else self.cut_out()
            posed = self.pose(rgba, side * np.exp(rng.normal(0, 0.15)), rng.normal(0, tilt))
            self.paste(collage, posed, int(left), int(base - len(posed) + rng.normal(0, side / 8)))
            left += posed.shape[1] * (rng.uniform(0.75, 1.1) + gap)


def recoloured(rgba: Array, turn: int) -> Array:
    """A look-alike of a cut-out, whose hues are turned by so many 180ths."""
    hsv = cv2.cvtColor(rgba[..., :3], cv2.COLOR_RGB2HSV)
    hsv[..., 0] = (hsv[..., 0].astype(int) + turn) % 180
    return np.dstack([cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB), rgba[..., 3]])


def _read(file: Path) -> Array:
    return cv2.cvtColor(np.asarray(cv2.imread(str(file))), cv2.COLOR_BGR2RGB)


def _trimmed(rgba: Array) -> Array:
    left, top, width, height = cv2.boundingRect(np.ascontiguousarray(rgba[..., 3]))
    return rgba[top : top + height, left : left + width].copy()
