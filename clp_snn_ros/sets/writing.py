"""Writing COCO sets."""

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

from clp_snn_ros.sets.labelled import Photograph, SetError
from clp_snn_ros.vision.picture_files import portable

Put = Callable[[str, bytes], object]


def write_coco(
    target: str | os.PathLike[str] | IO[bytes], photographs: Iterable[Photograph]
) -> int:
    """Write annotations.json and images/, and return the number of pictures.

    The target is a folder, a path that ends in .zip, or an open file that takes the archive.
    A path must be new or an empty folder, and appears whole or not at all.
    """
    if not isinstance(target, str | os.PathLike):
        return _write_archive(target, photographs)
    path = Path(target).absolute()
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise SetError(f"{target} exists already. Remove it, or choose another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".export-", dir=path.parent))
        try:
            draft = scratch / "set"
            if path.suffix.lower() == ".zip":
                count = _write_archive(draft, photographs)
            else:
                (draft / "images").mkdir(parents=True)
                count = _write(lambda name, data: (draft / name).write_bytes(data), photographs)
            draft.replace(path)
        finally:
            shutil.rmtree(scratch)
    except OSError as error:
        raise SetError(f"{target} cannot be written: {error.strerror}.") from None
    return count


def _write_archive(file: Path | IO[bytes], photographs: Iterable[Photograph]) -> int:
    with zipfile.ZipFile(file, "w") as archive:
        return _write(archive.writestr, photographs)


def _write(put: Put, photographs: Iterable[Photograph]) -> int:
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
        for name, box, crowd in photo.objects:
            left, top, right, bottom = map(float, box or (0, 0, photo.width, photo.height))
            bbox = [round(value, 2) for value in (left, top, right - left, bottom - top)]
            annotations.append(
                {
                    "id": len(annotations) + 1,
                    "image_id": number,
                    "category_id": categories.setdefault(name, len(categories) + 1),
                    "bbox": bbox,
                    "area": round(bbox[2] * bbox[3], 2),
                    "iscrowd": int(crowd),
                    "segmentation": [],
                }
            )
    document = {
        "info": {"description": "Exported by clp_snn_ros"},
        "licenses": [],
        "categories": [
            {"id": number, "name": name, "supercategory": "object"}
            for name, number in categories.items()
        ],
        "images": images,
        "annotations": annotations,
    }
    put("annotations.json", json.dumps(document).encode())
    return len(images)
