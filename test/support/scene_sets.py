"""Composed scenes as a labelled set."""

import json

from clp_snn_ros.vision.pictures import to_jpeg

NAMES = {"cup": "<b>cup</b>", "badge": "badge"}


def write_split(folder, split, views):
    (folder / split).mkdir(parents=True)
    coco = {"images": [], "annotations": []}
    coco["categories"] = [{"id": n, "name": name} for n, name in enumerate(NAMES.values())]
    for number, view in enumerate(views):
        file = f"{split}/{number}.jpg"
        (folder / file).write_bytes(to_jpeg(view.rgb, quality=95))
        coco["images"].append({"id": number, "file_name": file, "width": 640, "height": 480})
        for kind, (left, top, right, bottom) in enumerate(map(view.boxes.get, NAMES)):
            bbox = [left, top, right - left, bottom - top]
            coco["annotations"].append({"image_id": number, "category_id": kind, "bbox": bbox})
    (folder / f"{split}.json").write_text(json.dumps(coco))
