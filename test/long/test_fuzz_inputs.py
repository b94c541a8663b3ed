"""Damaged copies of good files. Each is read, or refused with a short message, and never crashes.

Each reader is fuzzed for CLP_SNN_FUZZ_SECONDS, by default 120.
"""

import io
import json
import os
import random
import sqlite3
import time
import zipfile
from contextlib import closing, suppress

import numpy as np
import pytest
from mcap.writer import CompressionType, Writer
from PIL import Image
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from clp_snn_ros.bags.message_types import IMAGE
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.bags.spans import Spans
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.launching.parameter_file import read_parameters
from clp_snn_ros.sets import read_set
from clp_snn_ros.vision.decoding import ImageError, decode_file

pytestmark = [pytest.mark.long, pytest.mark.timeout(3600)]

TOKENS = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;:.-#\"'[]{}&*!|>%/\\019\xff\xc3"),
    *b"null true 1e999 NaN -1 1e-400 0x 1:2:3 frame ms test split << --- !!str *a &a [] {}".split(),
    *(b"9" * 400, b"9" * 5000, b"\\ud800", b"\\0", b"\xff" * 8, bytes(8), "²٣İ".encode()),
]
PIXELS = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)


def mutate(data, others, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 4, 8])):
        at, length = draw.randrange(len(data) + 1), draw.choice([0, 1, 1, 2, 4, 16])
        other = draw.choice(others)
        start = draw.randrange(len(other))
        new = draw.choice(
            [b"", draw.randbytes(length), draw.choice(TOKENS), other[start : start + 40]]
        )
        data[at : at + draw.choice([length, len(new)])] = new
    return bytes(data[: draw.randrange(len(data) + 1)] if draw.random() < 0.05 else data)


def picture(kind="JPEG", pixels=PIXELS):
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, exif=exif)
    return file.getvalue()


def labels(_):
    tables = [
        b'start,end,name,test\n0,4.5,mug,\n6,10,"blue, pen",no\n1:02.5,1:08,mug,yes\n',
        b"Run 1\nbag;Start (min:sec);duration_ms;Object ID;train\na;0:01,5;200;mug;1\n",
        b"first_frame\tlast_frame\tlabel\tsplit\n0\t19\tmug\ttrain\n20\t39\tpen\ttest\n",
        b"1700000000.5,1700000002000000003,mug\n",
    ]
    return {f"{n}.csv": table for n, table in enumerate(tables)}, Spans


def parameters(_):
    block = b"""/**:
  ros__parameters: &a
    use_sim_time: true
    threshold: 5e-1
clp_snn:
  learner:
    ros__parameters:
      <<: *a
      memory: "a.db"
      capacity: 0x10
      qos_overrides: {/a: {publisher: {depth: 3}}}
"""
    flow = b"feature_extractor: {ros__parameters: {region: [0, 0, .5, 1], backbone: !!str a}}"
    return {"a.yaml": block, "b.yaml": flow}, lambda file: read_parameters(str(file), "/clp_snn")


def bags(folder):
    def messages(store, serialise):
        for number in range(4):
            stamp = store.types["builtin_interfaces/msg/Time"](number, 0)
            header = store.types["std_msgs/msg/Header"](*[0] * (store is ros1), stamp, "eye")
            image = store.types[IMAGE](header, 2, 2, "rgb8", 0, 6, PIXELS.ravel()[:12])
            yield number, bytes(serialise(image, IMAGE))

    ros1, ros2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
    for writer, store, serialise in (
        (rosbag1.Writer(folder / "a.bag"), ros1, ros1.serialize_ros1),
        (rosbag2.Writer(folder / "db", version=8), ros2, ros2.serialize_cdr),
    ):
        with writer:
            link = writer.add_connection("/image", IMAGE, typestore=store)
            for stamp, data in messages(store, serialise):
                writer.write(link, stamp, data)
    with closing(sqlite3.connect(folder / "db/db.db3", isolation_level=None)) as database:
        database.executescript("DROP TABLE message_definitions; PRAGMA page_size = 512; VACUUM")
    files = {name[-5:]: (folder / name).read_bytes() for name in ("a.bag", "db/db.db3")}
    for compression in CompressionType:
        writer = Writer(file := io.BytesIO(), chunk_size=100, compression=compression)
        writer.start("ros2")
        link = writer.register_channel(
            "/image", "cdr", writer.register_schema(IMAGE, "ros2msg", b"")
        )
        for stamp, data in messages(ros2, ros2.serialize_cdr):
            writer.add_message(link, stamp, data, 0)
        writer.finish()
        files[f"{compression.name}.mcap"] = file.getvalue()

    def play(file):
        with BagReader(file) as reader:
            list(reader)

    return files, play


def sets(folder):
    coco = {
        "images": [{"id": 1, "file_name": "x/a.jpg", "width": 16, "height": 12}],
        "annotations": [
            {"image_id": 1, "category_id": 1, "bbox": [1, 2, 5, 6], "iscrowd": 0},
            {"image_id": 1, "category_id": 1, "segmentation": [[1, 1, 5, 1, 5, 5]]},
        ],
        "categories": [{"id": 1, "name": "mug"}],
    }
    files = {
        "coco/train.json": json.dumps(coco).encode(),
        "yolo/data.yaml": b"train: [train.txt]\nval: ../x\nnc: 2\nnames:\n  0: mug\n  1: pen\n",
        "yolo/train.txt": b"./x/a.jpg\n",
        "yolo/a.txt": b"0 0.5 0.5 0.4 0.4\n1 .1 .1 .9 .1 .5 .9\n",
        "voc/a.xml": b'<?xml version="1.0" encoding="gbk"?><annotation><size><width>16</width>'
        b"<height>12</height></size><object><name>mug</name><bndbox><xmin>1</xmin><ymin>1</ymin>"
        b"<xmax>5</xmax><ymax>5</ymax></bndbox></object></annotation>",
        "cvat/all.xml": b'<annotations><image name="a.jpg" width="16" height="12"><polygon '
        b'label="mug" rotation="5" points="1,1;5,1;5,5"/></image></annotations>',
        "labelme/a.json": b'{"shapes": [{"label": "mug", "group_id": 1, "shape_type": "circle", '
        b'"points": [[4, 4], [6, 5]]}], "imagePath": "a.jpg", "imageData": "", "imageWidth": 16}',
        "csv/all.csv": b'filename,width,height,class,xmin,ymin,xmax,ymax\na.jpg,16,12,"a",1,1,5,5',
    }
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("train.json", files["coco/train.json"])
        writer.writestr("x/a.jpg", picture())
    for kind in ("coco", "yolo", "voc", "cvat", "labelme", "csv"):
        (folder / kind).mkdir()
        (folder / kind / "a.jpg").write_bytes(picture())

    def read(file):
        found = read_set(file if file.suffix == ".zip" else file.parent)
        found.summary()
        for photo in found.photographs:
            for _, box, _ in photo.objects:
                assert not box or 0 <= box[0] < box[2] <= photo.width
            with suppress(ImageError):
                assert photo.read().shape == (photo.height, photo.width, 3)

    return files | {"a.zip": archive.getvalue()}, read


def pictures(_):
    files = {kind: picture(kind) for kind in ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "PPM")}
    files |= {
        f"deep {kind}": picture(kind, PIXELS[..., 0] + np.uint16(7680)) for kind in ("PNG", "TIFF")
    }

    def read(file):
        rgb = decode_file(file.read_bytes())
        assert (rgb.dtype, rgb.shape[2]) == (np.uint8, 3)

    return files, read


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [labels, parameters, bags, sets, pictures])
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    files, read = kind(tmp_path)
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
    for name in files:
        read(tmp_path / name)
    draw, runs, refusals = random.Random(0), 0, []
    end = time.monotonic() + float(os.environ.get("CLP_SNN_FUZZ_SECONDS", 120))
    while time.monotonic() < end:
        name, runs = draw.choice(list(files)), runs + 1
        (tmp_path / name).write_bytes(mutate(files[name], list(files.values()), draw))
        try:
            read(tmp_path / name)  # A file that fails stays in the folder.
        except ClpSnnError as error:
            refusals.append(len(str(error)))
            assert refusals[-1] < 1500
        (tmp_path / name).write_bytes(files[name])
    print(f"{kind.__name__}: {runs:,} files, {len(refusals):,} refused")
    assert 0 < len(refusals) < runs
