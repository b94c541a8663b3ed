"""Training scenes: cut-outs pasted onto photographs, in rows and in piles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from clp_snn_ros.experiments.pretraining.cutouts import Array, Photo, trimmed

NOBODY = -1  # In place of a thing, for an object that the photograph came with.

Thing = Sequence[Array]  # Cut-outs that show one object.


class Collage(NamedTuple):
    rgb: Array
    owners: Array  # For each pixel the number of its object, from 1; 0 for none.
    interests: list[float]
    things: list[int]  # Which of the composer's things each object is.


class Composer:
    """Draws collages. Each heap is drawn from equally often, and may be given twice in a row."""

    def __init__(self, photos: Sequence[Photo], heaps: Sequence[Sequence[Thing]], seed: int):
        self.photos, self.rng = photos, np.random.default_rng(seed)
        self.indoors = [p for p in photos if any(outline.household for outline in p.outlines)]
        self.things: list[Thing] = []
        self._heaps: list[range] = []
        for number, heap in enumerate(heaps):
            if number and heap is heaps[number - 1]:
                self._heaps.append(self._heaps[-1])
            else:
                self._add(heap)

    def scene(self, width: int, height: int) -> Collage:
        rng = self.rng
        collage = self.backdrop(width, height)
        if rng.random() < 0.5:
            self._paste_pile(collage)
        for _ in range(rng.choice([0, 1, 2], p=[0.45, 0.3, 0.25]) + (not collage.interests)):
            self._paste_row(collage)
        return collage._replace(rgb=self.degrade(collage.rgb))

    def backdrop(self, width: int, height: int) -> Collage:
        """Part of a photograph, often around a household object, or a bare surface."""
        rng = self.rng
        rgb, outlines = self.pick(self.indoors if rng.random() < 0.7 else self.photos)
        whole = np.array(rgb.shape[1::-1], float)
        size = np.array([width, height], float)
        zoom = (size / whole).max() * np.exp(rng.uniform(0, 0.9))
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
        collage = Collage(picture, np.zeros((height, width), np.uint8), [], [])
        if bare:
            return collage._replace(rgb=cv2.GaussianBlur(picture, (0, 0), 12))
        for polygons, interest, _ in outlines[:100]:
            collage.interests.append(interest)
            collage.things.append(NOBODY)
            moved = [(p @ warp[:, :2].T + warp[:, 2]).round().astype(np.int32) for p in polygons]
            cv2.fillPoly(collage.owners, moved, (len(collage.interests),))
        return collage

    def thing(self) -> int:
        return int(self.pick(self.pick(self._heaps)))

    def pose(self, rgba: Array, side: float, angle: float) -> Array:
        """The cut-out turned, and scaled so that its box has the area of this square."""
        height, width, _ = rgba.shape
        reach = int(np.hypot(height, width)) + 2
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), angle, 1)
        turn[:, 2] += (reach - width) / 2, (reach - height) / 2
        turned = trimmed(cv2.warpAffine(rgba, turn, (reach, reach)))
        scale = side / np.sqrt(turned.shape[0] * turned.shape[1])
        stretch = np.exp(self.rng.normal(0, 0.1))
        size = np.maximum(np.array(turned.shape[1::-1]) * scale * [stretch, 1 / stretch], 4)
        return cv2.resize(turned, size.astype(int).tolist(), interpolation=cv2.INTER_AREA)

    def paste(self, collage: Collage, thing: int, rgba: Array, left: int, top: int) -> None:
        """Blend a cut-out in, with a shadow, and sometimes as if it were of clear plastic."""
        rng, extent = self.rng, np.array(rgba.shape[1::-1])
        first = np.maximum((left, top) - extent // 4, 0)
        last = np.minimum((left, top) + extent + extent // 4, collage.owners.shape[::-1])
        if (last - first).min() < 4:
            return
        part, size = np.s_[first[1] : last[1], first[0] : last[0]], (last - first).tolist()
        layer = cv2.warpAffine(rgba, np.column_stack([np.eye(2), (left, top) - first]), size)
        alpha: Array = layer[..., 3].astype(np.float32) / 255
        shift = np.column_stack([np.eye(2), rng.normal(0, 0.08, 2) * extent])
        shadow = cv2.blur(cv2.warpAffine(alpha, shift, size), (11, 11)) * rng.uniform(0, 0.6)
        collage.interests.append(1.0)
        collage.things.append(thing)
        is_object = alpha > np.maximum(cv2.blur(alpha, (3, 3)) / 2, 0.1)  # Clear parts too.
        collage.owners[part][is_object] = len(collage.interests)
        alpha = cv2.GaussianBlur(cv2.erode(alpha, np.ones((3, 3))), (0, 0), rng.uniform(0.5, 1.5))
        alpha = alpha * (rng.uniform(0.3, 0.7) if rng.random() < 0.04 else 1)
        behind = collage.rgb[part] * ((1 - shadow) * (1 - alpha))[..., None]
        collage.rgb[part] = behind + layer[..., :3] * (alpha * rng.uniform(0.65, 1))[..., None]

    def degrade(self, rgb: Array) -> Array:
        """The picture as a cheap camera would take it in poor light."""
        rng, levels = self.rng, np.linspace(0, 1, 256)[:, None] * np.ones(3)
        if rng.random() < 0.45:
            rgb = cv2.blur(rgb, rng.integers(1, rng.choice([6, 6, 14]), 2).tolist())
        if rng.random() < 0.8:
            levels = levels ** np.exp(rng.normal(0, 0.25))
            levels *= np.exp(rng.normal(0, 0.2) + rng.normal(0, 0.08, 3))
            levels += (0.45 - levels) * rng.uniform(-0.25, 0.4)
        rgb = cv2.LUT(rgb, (255 * levels).clip(0, 255).astype(np.uint8)[None])
        grain = rng.integers(0, rng.integers(1, 12), rgb.shape, np.uint8)
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 96))]
        encoded = cv2.imencode(".jpg", cv2.add(rgb, grain), quality)[1]
        return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))

    def pick(self, items: Sequence[Any]) -> Any:
        return items[int(self.rng.integers(len(items)))]

    def _add(self, heap: Sequence[Thing]) -> None:
        self._heaps.append(range(len(self.things), len(self.things) + len(heap)))
        self.things += heap

    def _posed(self, thing: int, side: float, tilt: float) -> Array:
        return self.pose(self.pick(self.things[thing]), side, self.rng.normal(0, tilt))

    def _paste_row(self, collage: Collage) -> None:
        """Objects of about one size that stand side by side, some of them copies."""
        rng, (height, width) = self.rng, collage.owners.shape
        side = width * np.exp(rng.uniform(np.log(0.05), np.log(0.55)))
        left, base = rng.uniform(-0.1, 0.7) * width, rng.uniform(side / 2, height + side / 4)
        thing, tilt, gap = self.thing(), rng.choice([3, 15, 90]), rng.choice([0, 0.1, 0.8])
        for _ in range(rng.integers(1, 5)):
            thing = thing if rng.random() < 0.25 else self.thing()
            posed = self._posed(thing, side * np.exp(rng.normal(0, 0.15)), tilt)
            top = base - len(posed) + rng.normal(0, side / 8)
            self.paste(collage, thing, posed, int(left), int(top))
            left += posed.shape[1] * (rng.uniform(0.75, 1.1) + gap)

    def _paste_pile(self, collage: Collage) -> None:
        """A crowded table, on which the nearer things hide parts of those behind."""
        rng, size = self.rng, np.array(collage.owners.shape[::-1])
        side = size[0] * np.exp(rng.uniform(np.log(0.07), np.log(0.24)))
        count, tilt = int(rng.integers(5, 18)), rng.choice([5, 20, 90])
        spread = np.minimum(side * np.sqrt(count) * rng.uniform(0.45, 0.9, 2), size * 0.55)
        feet = size * rng.uniform(0.3, 0.7, 2) + spread * rng.uniform(-1, 1, (count, 2))
        for x, y in feet[np.argsort(feet[:, 1])]:
            thing = self.thing()
            posed = self._posed(thing, side * np.exp(rng.normal(0, 0.3)), tilt)
            self.paste(collage, thing, posed, int(x - posed.shape[1] / 2), int(y - len(posed) / 2))
