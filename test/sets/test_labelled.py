import json
import shutil
import zipfile

import pytest
from PIL import Image
from pycocotools.coco import COCO
from support.sets import BOX, JPEG, MUG, ROW, coco, make, objects, picture

from clp_snn_ros.sets import SetError, has_boxes, read_set, splits_of, write_coco
from clp_snn_ros.vision.pictures import ImageError

NAMES = "names: [mug]\n"
LAYOUTS = {
    "COCO 2017": lambda split: {
        f"annotations/instances_{split}2017.json": coco(),
        f"annotations/captions_{split}2017.json": {"images": [], "annotations": []},
        f"{split}2017/a.jpg": None,
    },
    "COCO from Roboflow": lambda split: {
        f"{split}/_annotations.coco.json": coco(),
        f"{split}/a.jpg": None,
        "README.roboflow.txt": "Exported",
    },
    "COCO from CVAT": lambda split: {
        f"annotations/instances_{split.title()}.json": coco(),
        f"images/{split.title()}/a.jpg": None,
    },
    "COCO from FiftyOne": lambda split: {
        f"{split}/labels.json": coco(),
        f"{split}/data/a.jpg": None,
    },
    "COCO from Windows": lambda split: {
        f"{split}.json": json.dumps(coco(f"C:\\Users\\me\\{split}\\A.JPG")).encode("utf-16"),
        f"{split}/a.jpg": None,
    },
    "YOLO from Ultralytics": lambda split: {
        "data.yaml": "path: ../sets/x\ntrain: images/train\nval: images/val\nnames:\n  0: mug\n",
        f"images/{split}/a.jpg": None,
        f"labels/{split}/a.txt": ROW,
    },
    "YOLO from Roboflow": lambda split: {
        "data.yaml": "train: ../train/images\nval: ../val/images\ntest: ../test/images\n" + NAMES,
        f"{split}/images/a.jpg": None,
        f"{split}/labels/a.txt": ROW,
    },
    "YOLO with its own folders": lambda split: {
        "data.yaml": "train: [/home/me/t1/images]\nval: v1/images\n" + NAMES,
        f"{split[0]}1/images/a.jpg": None,
        f"{split[0]}1/labels/a.txt": ROW,
    },
    "YOLO from Darknet": lambda split: {
        "obj.names": "\ufeffmug\r\n\r\n",
        f"{split}.txt": f"data/obj/{split[0]}.jpg\n",
        f"obj/{split[0]}.jpg": None,
        f"obj/{split[0]}.txt": ROW,
    },
    "folders": lambda split: {f"{split.title()}/mug/clip/a.jpg": None, ".DS_Store": ""},
}


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_each_split_its_own_pictures(tmp_path, layout, zipped):
    shades = {"train": 255, "val": 120}
    for split, shade in shades.items():
        files = LAYOUTS[layout](split).items()
        path = make(tmp_path / "set", {k: picture(1, shade) if v is None else v for k, v in files})
    if zipped:
        path = shutil.make_archive(path, "zip", tmp_path, "set")
    assert (splits_of(path), has_boxes(path)) == (("train", "val"), layout != "folders")
    for split, spelling in (("train", "Teach"), ("val", "validation")):
        found = read_set(path, spelling)
        assert objects(found) == ([("mug", None, False)] if found.kind == "folders" else MUG)
        assert found.photographs[0].read()[25, 40, 0] == shades[split]
        assert (found.kind, found.passed_over) == (layout.split()[0], {})
    assert [photo.split for photo in read_set(path).photographs] == ["train", "val"]


def test_a_set_can_be_named_by_its_file(tmp_path):
    make(tmp_path, {"c/annotations/a.json": coco(), "c/images/a.jpg": JPEG})
    make(tmp_path, {"y/set.yml": NAMES, "y/images/a.jpg": JPEG, "y/labels/a.txt": ROW})
    for file in ("c/annotations/a.json", "y/set.yml"):
        assert objects(read_set(tmp_path / file)) == MUG


def test_the_real_rooms_have_the_boxes_that_pycocotools_finds(test_data):
    root = test_data / "scenes/floor_video"
    found, truth = read_set(root, "tune"), COCO(root / "tune.json")
    assert [photo.file for photo in found.photographs] == [
        i["file_name"] for i in truth.imgs.values()
    ]
    assert found.counts() == {
        c["name"]: len(truth.getAnnIds(catIds=n)) for n, c in truth.cats.items()
    }


@pytest.mark.parametrize(
    ("orientation", "size", "annotation"),
    [
        (6, (100, 50), {}),
        (3, (100, 50), {}),
        (6, (50, 100), {"bbox": [10, 40, 30, 40]}),
        (8, (50, 100), {"bbox": [10, 20, 30, 40]}),
        (1, (200, 100), {"bbox": [40, 20, 80, 60]}),
        (1, (None, None), {"bbox": ["20", "10", "40", "30"], "image_id": "1", "category_id": 7.0}),
        (1, (100, 50), {"bbox": [60, 40, -40, -30]}),
        (1, (100, 50), {"bbox": [], "segmentation": [[20, 10, 60, 20, 30, 40]]}),
    ],
)
def test_a_coco_box_lies_on_its_object_as_a_viewer_shows_it(
    tmp_path, orientation, size, annotation
):
    found = read_set(
        make(tmp_path, {"a.json": coco(size=size, **annotation), "a.jpg": picture(orientation)})
    )
    assert objects(found) == MUG
    assert found.photographs[0].read()[10:40, 20:60].min() > 200


@pytest.mark.parametrize(
    "row",
    [
        "0.0\t.4\t5e-1\t0.4\t0.6\r\n\r\n",
        "0 0,4 0,5 0,4 0,6",
        "0,0.4,0.5,0.4,0.6",
        "0 0.4 0.5 0.4 0.6 0.93",
        "0 0.2 0.2 0.6 0.2 0.6 0.8 0.2 0.8",
    ],
)
def test_a_yolo_row_is_read_as_tools_write_it(tmp_path, row):
    make(tmp_path, {"classes.txt": "mug", "a.jpg": picture(6), "a.txt": row})
    assert objects(read_set(tmp_path)) == MUG


def test_keypoints_are_no_outline_and_names_stay_text(tmp_path):
    files = {"data.yaml": "kpt_shape: [1, 2]\nnames: [no, 007]", "a.jpg": JPEG}
    found = read_set(make(tmp_path, files | {"a.txt": "1 0.4 0.5 0.4 0.6 0.1 0.1"}))
    assert (found.names, objects(found)) == (("no", "007"), [("007", BOX, False)])


def test_what_is_passed_over_is_counted_and_named(tmp_path):
    document = coco("desk/a.jpg")
    others = {2: "shelf/a.jpg", 3: "desk/broken.jpg", 4: "desk/cropped.jpg", 5: "../secret.jpg"}
    document["images"] += [
        {"id": n, "file_name": f, "width": 50, "height": 50} for n, f in others.items()
    ]
    changes = {"iscrowd": 1}, {"bbox": [200, 0, 5, 5]}, {"category_id": 9}, {"image_id": 9}
    document["annotations"] += [document["annotations"][0] | change for change in changes]
    files = {
        "desk/a.jpg": JPEG,
        "shelf/b.jpg": JPEG,
        "desk/broken.jpg": "",
        "desk/cropped.jpg": JPEG,
    }
    make(tmp_path, {"secret.jpg": JPEG})
    found = read_set(make(tmp_path / "set", files | {"a.json": document}))
    assert objects(found) == [*MUG, ("mug", BOX, True)]
    assert found.summary() == [
        "Found a COCO set: 1 photograph with 1 example of 1 name (mug 1).",
        "Passed over, boxes that cover no pixel of their picture: 1 (desk/a.jpg).",
        "Passed over, boxes of a category that is not listed: 1 (desk/a.jpg).",
        "Passed over, pictures that are missing: 2 (shelf/a.jpg, ../secret.jpg).",
        "Passed over, pictures that cannot be read: 1 (desk/broken.jpg).",
        "Passed over, pictures of another shape than the set states: 1 (desk/cropped.jpg).",
        "Passed over, boxes of an image that is not listed: 1 (image_id 9).",
    ]


def test_folders_give_names_in_any_script_and_natural_order(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in (
            "Mug/10.jpg",
            "Mug/9.jfif",
            "mug /1.jpg",
            "../../чашка/a.jpg",
            "__MACOSX/Mug/b.jpg",
        ):
            archive.writestr(name, JPEG)
        archive.writestr("Mug/raw.cr2", "")
    found = read_set(tmp_path / "a.zip")
    assert [photo.file for photo in found.photographs[:2]] == ["Mug/9.jfif", "Mug/10.jpg"]
    assert found.counts() == {"Mug": 3, "чашка": 1}
    assert found.passed_over == {"files that are not pictures": ["Mug/raw.cr2"]}


@pytest.mark.parametrize(
    ("files", "counts"),
    [
        (["mug/train/a", "mug/test/a", "pen/train/a"], {"mug": 2, "pen": 1}),
        (["upload/photos/mug/a", "upload/photos/pen/a"], {"mug": 1, "pen": 1}),
        (["mug/clip1/a", "mug/clip2/a"], {"mug": 2}),
        (["bus/a", "train/a"], {"bus": 1, "train": 1}),
        (["train/pixel/segment1/cup_01/a"], {"cup_01": 1}),
    ],
)
def test_the_folder_that_names_the_object_is_found(tmp_path, files, counts):
    assert read_set(make(tmp_path, {f"{file}.jpg": JPEG for file in files})).counts() == counts


def test_loose_pictures_take_the_name_that_is_given(tmp_path):
    make(tmp_path, {"a.jpg": JPEG, "more/b.jpg": JPEG[:-99]})
    assert read_set(tmp_path / "a.jpg", name="mug").counts() == {"mug": 1}
    with pytest.raises(ImageError, match=r"more/b\.jpg: .*cut short"):
        read_set(tmp_path, name="mug").photographs[1].read()


YOLO = {"data.yaml": NAMES, "a.jpg": JPEG}


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"a.jpg": JPEG}, "outside the folder of a name: 1"),
        ({"train/a.jpg": JPEG, "test/a.jpg": JPEG}, "no folder for each name"),
        ({"images/a.jpg": JPEG}, "no folder for each name"),
        ({"JPEG/a.jpg": JPEG, "Annotations/a.xml": "<a/>"}, "Pascal VOC"),
        ({"a.json": coco()}, "pictures that are missing: 1"),
        ({"a.json": '{"images": [\n}'}, "a.json is not JSON: line 2"),
        ({"a.json": '{"images": ' + "[" * 100_000}, "nested too deep"),
        ({"a.json": {"images": []}}, 'no list of "categories"'),
        ({"a.json": coco(bbox=[0.2, 0.2, 0.4, 0.6])}, "counts in pixels"),
        ({"a.json": coco() | {"images": coco()["images"] * 2}}, "Two images have the id 1"),
        ({"a.json": coco() | {"categories": [{"id": 1, "name": "a\0"}]}}, "control character"),
        ({"a.jpg": JPEG, "a.txt": ROW}, "does not name its classes"),
        (YOLO | {"a.txt": ROW + "1 .5 .5 .1 .1"}, "a.txt, line 2: class 1 has no name"),
        (YOLO | {"a.txt": "0 40 25 40 30"}, "line 1: YOLO counts in shares"),
        (YOLO | {"a.txt": ROW + "0 .5 .5"}, "line 2: a row is"),
        (YOLO | {"a.txt": ROW, "data.yaml": NAMES + "nc: 2"}, "`nc` is not 1"),
        (YOLO | {"a.txt": ROW, "b.yaml": "names: [pen]"}, "name the classes differently"),
        (YOLO | {"a.txt": ROW, "data.yaml": "names: [mug"}, "is not YAML"),
        (YOLO | {"a.txt": ROW, "data.yaml": b"names: [T\xfcte]"}, "line 1 is not UTF-8"),
    ],
)
def test_a_set_that_cannot_be_read_is_refused_with_the_reason(tmp_path, files, reason):
    with pytest.raises(SetError, match=reason):
        read_set(make(tmp_path, files))


def test_a_missing_split_and_a_bad_archive_are_refused(tmp_path):
    make(tmp_path, {"set/train/mug/a.jpg": JPEG, "a.zip": "PK"})
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.json", bytes(2**26 + 1))
    for path, reason in {
        "set": "no split 'test'",
        "a.zip": "whole zip",
        "bomb.zip": "unpacks to",
        "b": "no ",
    }.items():
        with pytest.raises(SetError, match=reason):
            read_set(tmp_path / path, "test")


def test_what_is_written_is_read_by_pycocotools_and_by_us(tmp_path):
    found = read_set(make(tmp_path / "in", {"a.json": coco(), "a.jpg": picture(6)}))
    assert write_coco(tmp_path / "out", found.photographs) == 1
    truth = COCO(tmp_path / "out/annotations.json")
    [annotation] = truth.loadAnns(truth.getAnnIds(catIds=truth.getCatIds(["mug"])))
    assert (annotation["bbox"], annotation["area"]) == ([20, 10, 40, 30], 1200)
    assert Image.open(tmp_path / "out" / truth.imgs[1]["file_name"]).size == (100, 50)
    write_coco(tmp_path / "out.zip", found.photographs)
    assert objects(read_set(tmp_path / "out.zip")) == MUG
    with pytest.raises(SetError, match="exists already"):
        write_coco(tmp_path / "out", [])


def test_a_failed_export_leaves_nothing(tmp_path):
    found = read_set(make(tmp_path / "in", {"mug/a.jpg": JPEG, "mug/b.jpg": JPEG}))
    (tmp_path / "in/mug/b.jpg").unlink()
    with pytest.raises(SetError, match=r"b\.jpg cannot be read"):
        write_coco(tmp_path / "out", found.photographs)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
