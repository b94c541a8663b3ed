"""Small labelled sets."""

import io
import json

import numpy as np
from PIL import Image

BOX = (20, 10, 60, 40)
MUG = [("mug", BOX, False)]
ROW = "0 0.4 0.5 0.4 0.6\n"  # That box in a picture of 100x50.


def picture(orientation=1, shade=255):
    """Black, with the box in white as a viewer shows it."""
    pixels = np.zeros((50, 100, 3), np.uint8)
    pixels[10:40, 20:60] = shade
    (exif := Image.Exif())[0x0112] = orientation
    stored = np.rot90(pixels, {1: 0, 3: 2, 6: 1, 8: 3}[orientation]).copy()
    Image.fromarray(stored).save(file := io.BytesIO(), "JPEG", exif=exif, quality=95)
    return file.getvalue()


JPEG = picture()


def coco(file_name="a.jpg", size=(100, 50), **annotation):
    mug = {"image_id": 1, "category_id": 7, "bbox": [20, 10, 40, 30]}
    return {
        "images": [{"id": 1, "file_name": file_name, "width": size[0], "height": size[1]}],
        "annotations": [mug | annotation],
        "categories": [{"id": 0, "name": "things"}, {"id": 7, "name": "mug"}],
    }


def make(root, files):
    for name, contents in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        contents = json.dumps(contents) if isinstance(contents, dict | list) else contents
        (root / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return root


def objects(found):
    return [
        (name, box and tuple(round(edge, 6) for edge in box), crowd)
        for photo in found.photographs
        for name, box, crowd in photo.objects
    ]
