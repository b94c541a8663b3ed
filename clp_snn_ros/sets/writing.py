"""Writing COCO sets."""

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.sets.coco import NO_GROUP
from clp_snn_ros.sets.labelled import Box, Photograph, SetError
from clp_snn_ros.vision.picture_files import portable
from clp_snn_ros.vision.pictures import Pixels

Put = Callable[[str, bytes], object]
Outliner = Callable[[Pixels, list[Box]], Sequence[NDArray[np.bool_]]]  # A mask for each box.


def write_coco(
    target: str | os.PathLike[str] | IO[bytes],
    photographs: Iterable[Photograph],
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    outliner: Outliner | None = None,
) -> int:
    """Write annotations.json, images/ and the same labels for CVAT. Returns the number of pictures.

    The target is a folder, a path that ends in .zip, or an open file that takes the archive.
    A path must be new or an empty folder, and appears whole or not at all.
    """
    write = partial(_write, photographs=photographs, groups=groups or {}, outliner=outliner)
    if not isinstance(target, str | os.PathLike):
        return _write_archive(target, write)
    path = Path(target).absolute()
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise SetError(f"{target} exists already. Remove it, or choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".export-", dir=path.parent))
        try:
            draft = scratch / "set"
            if path.suffix.lower() == ".zip":
                count = _write_archive(draft, write)
            else:
                for folder in ("images", "annotations"):
                    (draft / folder).mkdir(parents=True)
                count = write(lambda name, data: (draft / name).write_bytes(data))
            draft.replace(path)
        finally:
            shutil.rmtree(scratch)
    except OSError as error:
        raise SetError(f"{target} cannot be written: {error.strerror}.") from None
    return count


def _write_archive(file: Path | IO[bytes], write: Callable[[Put], int]) -> int:
    with zipfile.ZipFile(file, "w") as archive:
        return write(archive.writestr)


def _write(
    put: Put,
    photographs: Iterable[Photograph],
    groups: Mapping[str, Sequence[str]],
    outliner: Outliner | None,
) -> int:
    """Files are named by number, so that no name of a user's becomes a path."""
    categories: dict[str, int] = {}
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for number, photo in enumerate(photographs, 1):
        contents, suffix = portable(photo.contents())
        file = f"images/{number:06}{suffix}"
        put(file, contents)
        images.append(
            {"id": number, "file_name": file, "width": photo.width, "height": photo.height}
        )
        boxes = [each.box or (0, 0, photo.width, photo.height) for each in photo.objects]
        masks = outliner(photo.read(), boxes) if outliner and boxes else [None] * len(boxes)
        for (name, _, crowd), box, mask in zip(photo.objects, boxes, masks, strict=True):
            left, top, right, bottom = map(float, box)
            bbox = [round(value, 2) for value in (left, top, right - left, bottom - top)]
            polygons = [] if mask is None else _polygons(mask)
            area = int(mask.sum()) if mask is not None and polygons else round(bbox[2] * bbox[3], 2)
            annotations.append(
                {
                    "id": len(annotations) + 1,
                    "image_id": number,
                    "category_id": categories.setdefault(name, len(categories) + 1),
                    "bbox": bbox,
                    "area": area,
                    "iscrowd": int(crowd),
                    "segmentation": polygons,
                }
            )
    document = {
        "info": {"description": "Exported by clp_snn_ros"},
        "licenses": [],
        "categories": [_category(number, name, groups) for name, number in categories.items()],
        "images": images,
        "annotations": annotations,
    }
    put("annotations.json", json.dumps(document).encode())
    # CVAT and Datumaro look only here, and count a file_name from images/.
    document["images"] = [i | {"file_name": i["file_name"].removeprefix("images/")} for i in images]
    put("annotations/instances_default.json", json.dumps(document).encode())
    return len(images)


def _category(number: int, name: str, groups: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """COCO has room for one group. Other readers pass over the list of several."""
    own = [group for group, members in groups.items() if name in members]
    category = {"id": number, "name": name, "supercategory": own[0] if own else NO_GROUP}
    return category | {"groups": own} if own[1:] else category


def _polygons(mask: NDArray[np.bool_]) -> list[list[float]]:
    """Along the pixels' edges. OpenCV's contours run through their middles, so it is given a
    mask of twice the size."""
    doubled = np.repeat(np.repeat(mask.astype(np.uint8), 2, axis=0), 2, axis=1)
    contours = cv2.findContours(doubled, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    simplified = (cv2.approxPolyDP(contour, 1.5, closed=True) for contour in contours)
    return [((c.ravel() + 1) // 2).astype(float).tolist() for c in simplified if len(c) > 2]
