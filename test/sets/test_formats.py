"""Each sample is laid out as the tool's own source writes it."""

import base64
import io
import json
import struct
import zipfile
import zlib

import numpy as np
import pytest
from pycocotools.coco import COCO
from support.sets import BOX, JPEG, MUG, ROW, coco, make, objects, picture

from clp_snn_ros.sets import SetError, has_boxes, read_set, splits_of, write_coco
from clp_snn_ros.sets.regrouping import with_folders_as_groups, with_outer_folder_as_name

BNDBOX = "<bndbox><xmin>20</xmin><ymin>10</ymin><xmax>60.0</xmax><ymax>40</ymax></bndbox>"
UPRIGHT = "<bndbox><xmin>25</xmin><ymin>5</ymin><xmax>55</xmax><ymax>45</ymax></bndbox>"


def voc(shape=BNDBOX, file="a.jpg", name="mug", size=(100, 50)):
    return (
        f"<annotation verified='yes'><filename>{file}</filename><size><width>{size[0]}</width>"
        f"<height>{size[1]}</height></size><object><name>{name}</name>{shape}</object></annotation>"
    )


def labelme(*shapes, **more):
    shapes = [{"label": "mug", "group_id": None, "flags": {}} | shape for shape in shapes]
    size = {"imageHeight": 50, "imageWidth": 100}
    return {"flags": {}, "shapes": shapes, "imagePath": "..\\x\\a.jpg", **size} | more


def cvat(shape):
    image = f'<image id="0" name="a.jpg" subset="Train" width="100" height="50">{shape}</image>'
    return f'<?xml version="1.0" encoding="utf-8"?>\n<annotations><meta/>{image}</annotations>'


RECTANGLE = {"shape_type": "rectangle", "points": [[60, 40], [20, 10]]}
RLE = {"counts": [1010, 30, 3960], "size": [50, 100]}
CORNERS = "".join(f"<pt><x>{x}</x><y>{y}</y></pt>" for x, y in [(20, 10), (60, 20), (30, 40)])
TURN = "<attributes><attribute><name>rotation</name><value>90.0</value></attribute></attributes>"
SETS = {
    "YOLO from Label Studio": {
        "notes.json": {"categories": [{"id": 0, "name": "mug"}], "info": {"year": 2025}},
        "classes.txt": "mug\n",
        "labels/a.txt": ROW,
    },
    "COCO from CVAT, a mask": {
        "annotations/instances_default.json": coco(
            iscrowd=1, segmentation=RLE, attributes={"occluded": False}
        )
    },
    "COCO from CVAT, turned": {
        "annotations/instances_default.json": coco(
            bbox=[25, 5, 30, 40], segmentation=[], attributes={"occluded": False, "rotation": 270.0}
        )
    },
    "Pascal VOC from LabelImg": {"images/a.xml": voc()},
    "Pascal VOC of renamed files": {"Annotations/a.xml": voc(file="b.jpg"), "images/b.jpg": ""},
    "Pascal VOC named apart": {"Annotations/1.xml": voc()},
    "Pascal VOC without a size": {"Annotations/a.xml": voc(size=(0, 0))},
    "Pascal VOC with masks": {"Annotations/a.xml": voc(file=""), "SegmentationClass/a.png": ""},
    "Pascal VOC with parts": {"a.xml": voc(f"<part><name>ear</name>{UPRIGHT}</part>{BNDBOX}")},
    "Pascal VOC from CVAT, turned": {"Annotations/a.xml": voc(UPRIGHT + TURN)},
    "Pascal VOC as LabelMe 3.0": {"images/a.xml": voc(f"<polygon>{CORNERS}</polygon>")},
    "Pascal VOC in UTF-16": {"a.xml": voc().encode("utf-16")},
    "LabelMe, a rectangle": {"images/a.json": labelme(RECTANGLE)},
    "LabelMe, two parts": {
        "labels/a.json": labelme(
            {"shape_type": "circle", "points": [[25, 15], [28, 19]], "group_id": 0},
            {"shape_type": "polygon", "points": [[50, 40], [60, 30], [55, 20]], "group_id": 0},
            RECTANGLE | {"label": "__ignore__"},
        )
    },
    "CVAT, a box": {
        "annotations.xml": cvat('<box label="mug" xtl="20" ytl="10" xbr="60" ybr="40"/>')
    },
    "CVAT, an ellipse": {
        "annotations.xml": cvat(
            '<ellipse label="mug" cx="40" cy="25" rx="15" ry="20" rotation="90"/>'
        )
    },
    "CVAT, a polygon": {
        "annotations.xml": cvat('<polygon label="mug" points="20,10;60,20;30,40"/>')
    },
    "CSV from VoTT": {
        "images/x-export.csv": '"image","xmin","ymin","xmax","ymax","label"\n'
        '"a.jpg",20,10,60,40,"mug"'
    },
    "CSV from Roboflow": {
        "_annotations.csv": "filename,width,height,class,xmin,ymin,xmax,ymax\n\n"
        "a.jpg,200,100,mug,40,20,120,80\n"
    },
    "CSV without headings": {"_annotations.csv": "a.jpg,20,10,60,40,mug\n"},
    "CSV with sides": {
        "a.csv": "label_name,bbox_x,bbox_y,bbox_width,bbox_height,image_name,image_width,"
        "image_height\nmug,20,10,40,30,a.jpg,100,50"
    },
    "CSV in shares": {"a.csv": "ImageID,LabelName,XMin,XMax,YMin,YMax\na,mug,0.2,0.6,0.2,0.8"},
    "CSV from a spreadsheet": {
        "a.csv": "\ufeffsep=;\r\nOur boxes;;\r\nFile name;Class;X min;Y min;X max;Y max\r\n"
        "C:\\me\\A.JPG; mug;20,0;10;60;40\r\n;;;;;\r\n"
    },
}


@pytest.mark.parametrize("tool", SETS)
def test_the_box_is_read_as_each_tool_writes_it(tmp_path, tool):
    found = read_set(make(tmp_path, SETS[tool] | {"images/a.jpg": picture(6)}))
    assert objects(found) == MUG
    assert tool.startswith(found.kind)
    assert has_boxes(tmp_path)


def test_voc_takes_its_splits_from_its_lists_and_teaches_nothing_difficult(tmp_path):
    files = {"ImageSets/Main/trainval.txt": "a\nb.1\n", "ImageSets/Main/val.txt": "b.1\n"}
    for stem, shape in (("a", BNDBOX), ("b.1", f"<difficult>1</difficult>{BNDBOX}")):
        files |= {f"JPEGImages/{stem}.jpg": JPEG, f"Annotations/{stem}.xml": voc(shape)}
    make(tmp_path / "VOC2012", files | {"ImageSets/Main/mug_test.txt": "a 1"})
    assert splits_of(tmp_path) == ("train", "val")
    assert objects(read_set(tmp_path, "train")) == MUG
    assert objects(read_set(tmp_path, "val")) == [("mug", BOX, True)]


def test_labelme_needs_no_picture_beside_one_that_it_holds_and_may_name_by_flags(tmp_path):
    held = labelme(RECTANGLE, imageData=base64.b64encode(JPEG).decode())
    found = read_set(make(tmp_path / "held", {"a.json": held}))
    assert (objects(found), found.photographs[0].read().shape) == (MUG, (50, 100, 3))
    flagged = {"a.json": labelme(flags={"cat": True, "dog": False}), "a.jpg": JPEG}
    assert objects(read_set(make(tmp_path / "flags", flagged))) == [("cat", None, False)]


@pytest.mark.parametrize(
    ("rows", "more"),
    [
        (["0 .4 .5 .4 .6 .91 1"], True),
        (["0 .4 .5 .4 .6 .91 17"], True),
        (["0 .4 .5 .4 .6 17"], True),
        (["0 .4 .5 .4 .6 .3 .3 2 .9 .9 0"], True),
        (["0 .2 .2 .6 .2 .6 .8 .2 .8 .91 4"], True),
        (["0 .2 .2 .6 .2 .6 .8 .2 .8 .91 1"] * 3, True),
        (["0 .2 .2 .6 .2 .4 .8"], False),
    ],
)
def test_further_yolo_columns_are_not_taken_for_corners(tmp_path, rows, more):
    found = read_set(make(tmp_path, {"names.txt": "mug", "a.jpg": JPEG, "a.txt": "\n".join(rows)}))
    assert objects(found) == MUG * len(rows)
    assert any("not used" in note for note in found.notes) == more


def test_a_triangle_on_the_edge_is_an_outline_among_outlines(tmp_path):
    rows = "0 .5 .5 .4 .2 .9 1\n0 .2 .2 .6 .2 .4 .8"
    found = read_set(make(tmp_path, {"names.txt": "mug", "a.jpg": JPEG, "a.txt": rows}))
    assert objects(found)[0] == ("mug", (40, 10, 90, 50), False)


def test_a_yolo_split_reaches_into_its_subfolders(tmp_path):
    files = {"data.yaml": "train: images/monday\nval: images/friday\nnames: [mug]"}
    for day in ("monday", "friday"):
        files |= {f"images/{day}/desk/a.jpg": JPEG, f"labels/{day}/desk/a.txt": ROW}
    found = read_set(make(tmp_path, files), "val")
    assert [photo.file for photo in found.photographs] == ["images/friday/desk/a.jpg"]


def test_a_list_of_namesakes_takes_work_in_proportion(tmp_path, monkeypatch):
    from clp_snn_ros.sets import yolo

    files = {"names.txt": "mug", "train.txt": ""}
    for clip in range(100):
        files |= {f"clip{clip}/images/1.jpg": JPEG, f"clip{clip}/labels/1.txt": ROW}
        files["train.txt"] += f"/home/me/clip{clip}/images/1.jpg\n"
    compared, in_common = [], yolo.in_common
    monkeypatch.setattr(yolo, "in_common", lambda a, b: compared.append(a) or in_common(a, b))
    assert len(read_set(make(tmp_path, files), "train").photographs) == 100
    assert len(compared) < 1000


@pytest.mark.parametrize(
    "labels",
    [
        {"_annotations.createml.json": [{"image": "a.jpg", "annotations": [{"coordinates": {}}]}]},
        {"tasks.json": [{"data": {"image": "/upload/1f2e-a.jpg"}, "rectanglelabels": ["mug"]}]},
        {"ann/a.jpg.json": {"objects": [{"points": {"exterior": [[20, 10], [60, 40]]}}]}},
        {"via.csv": "filename,file_size,region_shape_attributes\na.jpg,1,{}"},
        {"boxes.csv": "filename,class,x,y,w,h\na.jpg,mug,40,25,40,30"},
        {"_annotations.txt": "a.jpg 20,10,60,40,0"},
        {"label_2/a.txt": "Mug 0.00 0 -1.5 20.0 10.0 60.0 40.0"},
        {"desk/a_mask.png": JPEG},
        {"desk/gt/gt.txt": "1,1,20,10,40,30,1,1,1"},
        {"desk.tfrecord": ""},
    ],
    ids=lambda labels: next(iter(labels)),
)
def test_labels_of_another_kind_are_never_taken_for_folders(tmp_path, labels):
    make(tmp_path, {"desk/a.jpg": JPEG, "shelf/b.jpg": JPEG} | labels)
    with pytest.raises(SetError, match=f"{next(iter(labels))} seems to label the pictures"):
        read_set(tmp_path)


def test_captions_and_tables_that_only_repeat_the_folders_leave_them_alone(tmp_path):
    files = {
        "box/a.txt": "A box with 4 points.",
        "index.csv": "filename,label,width,height,iso\nbox/a.jpg,0,100,50,200\nmasks/b.jpg,1,1,1,1",
        "notes.json": {"images": 2, "categories": ["box", "masks"]},
    }
    make(tmp_path, files | {"box/a.jpg": JPEG, "masks/b.jpg": JPEG})
    assert read_set(tmp_path).counts() == {"box": 1, "masks": 1}


@pytest.mark.parametrize(
    ("name", "page"),
    [("Tüte", "cp1252"), ("杯子", "gbk"), ("コップ", "cp932"), ("чашка", "cp1251")],
)
def test_a_table_names_whole_pictures_in_the_code_page_of_its_spreadsheet(tmp_path, name, page):
    table = f"image;label\na.jpg;{name}\nb.jpg;pen".encode(page)
    found = read_set(make(tmp_path, {"all/a.jpg": JPEG, "all/b.jpg": JPEG, "labels.csv": table}))
    assert (found.counts(), page in found.notes[0]) == ({name: 1, "pen": 1}, True)


def windows_zip(path, raw, extra=b""):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        (member := zipfile.ZipInfo("#" * len(raw))).extra = extra
        archive.writestr(member, JPEG)
    path.write_bytes(file.getvalue().replace(b"#" * len(raw), raw))
    return path


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("杯子", "gbk"),
        ("可乐", "gbk"),
        ("ソース", "cp932"),
        ("牛乳", "cp932"),
        ("Чашка", "cp866"),
        ("вода", "cp866"),
        ("Löffel", "cp850"),
        ("오렌지주스컵", "cp949"),
    ],
)
def test_a_zip_from_windows_gives_its_names_and_a_warning(tmp_path, name, page):
    found = read_set(windows_zip(tmp_path / "a.zip", f"{name}/IMG_1.jpg".encode(page)))
    assert (found.names, page in found.notes[0]) == ((name,), True)


def test_a_zip_that_repeats_its_names_in_unicode_needs_no_guess(tmp_path):
    raw = "컵/first.jpg".encode("cp949")
    field = struct.pack("<BI", 1, zlib.crc32(raw)) + "컵/first.jpg".encode()
    extra = struct.pack("<HH", 0x7075, len(field)) + field
    found = read_set(windows_zip(tmp_path / "a.zip", raw, extra))
    assert (found.names, found.notes) == (("컵",), ())


def test_what_would_take_without_end_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.json", '{"images": [' + "{}," * 2**21)
    make(tmp_path, {"plain/a.json": '{"images": [' + "{}," * 2**20, "deep" + "/d" * 120: ""})
    make(tmp_path, {"xml/a.xml": "<!ENTITY a 'b'>" + voc(), "xml/a.jpg": JPEG})
    for level in range(30):
        (tmp_path / f"links/{level}").mkdir(parents=True)
        for link in "ab":
            (tmp_path / f"links/{level}/{link}").symlink_to(f"../{level + 1}")
    deflate64 = bytearray(windows_zip(tmp_path / "64.zip", b"mug/a.jpg").read_bytes())
    deflate64[deflate64.rindex(b"PK\1\2") + 10] = 9
    (tmp_path / "64.zip").write_bytes(deflate64)
    for path, reason in {
        "bomb.zip": "unpacks to 6 MB",
        "plain": "little but brackets",
        "deep": "nested over 100 deep",
        "xml": "defines entities",
        "links": "Links lead to",
        "64.zip": "Deflate64. Unpack it",
    }.items():
        with pytest.raises(SetError, match=reason):
            read_set(tmp_path / path)


@pytest.mark.parametrize(
    ("folders", "names", "groups"),
    [
        (
            ["photos/drinks/cola/front", "photos/drinks/fanta", "photos/cold/cola", "photos/pen"],
            {"cola": 2, "fanta": 1, "pen": 1},
            {"cold": ("cola",), "drinks": ("cola", "fanta")},
        ),
        (["photos/drinks/cola"], {"cola": 1}, {"drinks": ("cola",)}),
        (["train/food/apple/clip1", "train/toys/ball"], {"apple": 1, "ball": 1}, None),
    ],
)
def test_outer_folders_can_be_read_as_groups(tmp_path, folders, names, groups):
    plain = read_set(make(tmp_path, {f"{folder}/a.jpg": JPEG for folder in folders}))
    found = with_folders_as_groups(plain)
    assert (found.counts(), plain.groups) == (names, {})
    assert found.groups == (groups or {"food": ("apple",), "toys": ("ball",)})


def test_the_folders_of_an_objects_sides_can_be_read_as_one(tmp_path):
    plain = read_set(make(tmp_path, {"dog/front/a.jpg": JPEG, "dog/back/a.jpg": JPEG}))
    assert with_outer_folder_as_name(plain).counts() == {"dog": 2}
    assert with_folders_as_groups(plain) is None


@pytest.mark.parametrize(
    ("parent", "groups"), [("dishes", {"dishes": ("mug",)}), ("things", {}), ("none", {})]
)
def test_a_supercategory_is_a_group_unless_it_is_a_placeholder(tmp_path, parent, groups):
    document = coco()
    document["categories"][1]["supercategory"] = parent
    assert read_set(make(tmp_path, {"a.json": document, "a.jpg": JPEG})).groups == groups


def test_an_export_has_outlines_groups_and_the_file_that_cvat_wants(tmp_path):
    found = read_set(make(tmp_path / "in", {"a.json": coco(), "a.jpg": JPEG}))
    mask = np.zeros((50, 100), bool)
    mask[10:40, 20:30] = mask[30:40, 20:60] = True
    groups = {"dishes": ("mug",), "mine": ("mug",)}
    write_coco(
        out := tmp_path / "out", found.photographs, groups=groups, outliner=lambda *_: [mask]
    )
    truth = COCO(out / "annotations.json")
    assert (truth.annToMask(truth.anns[1]) == mask).all()
    assert (truth.anns[1]["area"], truth.cats[1]["supercategory"]) == (600, "dishes")
    for_cvat = json.loads((out / "annotations/instances_default.json").read_text())
    assert (out / "images" / for_cvat["images"][0]["file_name"]).is_file()
    assert (objects(read_set(out)), read_set(out).groups) == (MUG, groups)
