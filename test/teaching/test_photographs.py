"""Teaching from photographs, exporting them, and rebuilding a memory from them."""

import threading
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO
from support.photos import photo

from clp_snn_ros.cli import main
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.memory.memory import Memory, TeachingError
from clp_snn_ros.memory.settings import LessonSettings
from clp_snn_ros.scene.boxes import overlaps
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.sets import SetError
from clp_snn_ros.teaching.describing import FeatureSettings
from clp_snn_ros.teaching.labels import export_coco
from clp_snn_ros.teaching.photographs import read_lessons, teach_memory
from clp_snn_ros.teaching.rebuilding import rebuild

BOXES = {"cat": (40, 120, 280, 360), "coffee": (360, 160, 600, 400)}


def room(scale=1):
    rgb = np.full((480, 640, 3), 170, np.uint8)
    for name, (left, top, right, bottom) in BOXES.items():
        rgb[top:bottom, left:right] = photo(name, 240, 240)
    return rgb.repeat(scale, 0).repeat(scale, 1)


@pytest.fixture(scope="module")
def yolo(tmp_path_factory):
    """One large picture of both objects to teach from, and one that is for testing."""
    root = tmp_path_factory.mktemp("yolo")
    (root / "classes.txt").write_text("cat\ncoffee\n")
    for split in ("train", "test"):
        (root / split).mkdir()
        Image.fromarray(room(4)).save(root / split / "a.jpg")
        (root / split / "a.txt").write_text("0 .25 .5 .375 .5\n1 .75 .583333 .375 .5\n")
    return root


@pytest.fixture
def folders(tmp_path):
    for name in BOXES:
        (tmp_path / "set" / name).mkdir(parents=True)
        for number in range(3):
            picture = photo(name)[8 * number :]
            Image.fromarray(picture).save(tmp_path / "set" / name / f"{number}.jpg")
    return tmp_path / "set"


@pytest.fixture(scope="module")
def describer():
    return FeatureSettings().open()


@pytest.fixture
def memory():
    with closing(Memory(":memory:", LearnerSettings())) as memory:
        yield memory


def run(capsys, *arguments):
    status = main(["memory", *map(str, arguments)])
    return status, "".join(capsys.readouterr())


def answers(memory, describer):
    views = (describer.study(photo(name), None).views[0] for name in BOXES)
    return [memory.learner.predict_one(view).label for view in views]


def test_folders_are_taught_with_progress_and_one_undo_takes_them_back(memory, describer, folders):
    steps = []
    report = teach_memory(
        memory, describer, read_lessons(folders), most=2, on_progress=lambda *at: steps.append(at)
    )
    assert steps == [(done, 4) for done in range(5)]
    assert report.summary() == [
        "Taught 4 lessons (cat 2, coffee 2). Undo takes them back.",
        "Of the 6 examples, at most 2 of each name were taken, evenly spread.",
    ]
    assert answers(memory, describer) == list(BOXES)
    memory.undo()
    assert not memory.lessons()


def test_a_damaged_picture_is_named_and_the_rest_is_taught(memory, describer, folders):
    for file in (folders / "cat").iterdir():
        file.write_bytes(file.read_bytes()[:-500])
    assert teach_memory(memory, describer, read_lessons(folders)).summary()[1:] == [
        "No example could be used of: cat.",
        "Passed over, pictures that are damaged: 3 (cat/0.jpg, cat/1.jpg, cat/2.jpg).",
    ]
    assert list(memory.objects) == ["coffee"]


def test_cancelling_keeps_what_was_taught(memory, describer, folders):
    cancel = threading.Event()
    report = teach_memory(
        memory,
        describer,
        read_lessons(folders),
        on_progress=lambda done, _: done == 2 and cancel.set(),
        cancel=cancel,
    )
    assert report.cancelled
    assert [lesson.id for lesson in memory.lessons()] == report.lessons
    assert len(report.lessons) == 2


def test_boxes_are_taught_by_command_and_exported_as_coco(yolo, tmp_path, capsys):
    file, out = tmp_path / "robot.db", tmp_path / "out"
    status, said = run(capsys, "teach", yolo, "--memory", file, "--mode", "scene")
    assert status == 0
    assert "Only the train split is taught, and not test." in said
    assert "Teaching: 2 of 2" in said
    found = Finder.load(file).find(room(), boxes=list(BOXES.values()))
    assert [detection.label for detection in found] == list(BOXES)

    assert (
        "Exported 2 lessons of 2 names in 1 picture"
        in run(capsys, "export-coco", out, "--memory", file)[1]
    )
    exported = COCO(out / "annotations.json")
    assert Image.open(out / exported.imgs[1]["file_name"]).size == (640, 480)
    boxes = {exported.cats[a["category_id"]]["name"]: a["bbox"] for a in exported.anns.values()}
    assert boxes == {"cat": [40, 120, 240, 240], "coffee": [360, 160, 240, 240]}
    for each in exported.anns.values():
        x, y, width, height = map(int, each["bbox"])
        mask = exported.annToMask(each)
        assert mask[y : y + height, x : x + width].sum() == mask.sum() > 0.1 * width * height

    status, said = run(capsys, "teach", yolo, "--memory", file, "--mode", "frame")
    assert (status, "rebuild" in said) == (2, True)


def test_a_rebuild_for_the_other_mode_leaves_the_old_file_alone(yolo, tmp_path, capsys):
    old, new = tmp_path / "old.db", tmp_path / "new.db"
    assert run(capsys, "teach", yolo, "--memory", old)[0] == 0
    before = old.read_bytes()
    status, said = run(capsys, "rebuild", new, "--memory", old, "--mode", "scene")
    assert (status, "Rebuilt 2 of 2 lessons" in said, "--mode scene" in said) == (0, True, True)
    found = {detection.label: detection.box for detection in Finder.load(new).find(room())}
    assert all(overlaps(found[name], box) > 0.5 for name, box in BOXES.items())
    with closing(Memory.copy_of(old)) as first, closing(Memory.copy_of(new)) as second:
        facts = [[(x.name, x.time_ns, x.source) for x in m.lessons()] for m in (first, second)]
    assert facts[0] == facts[1]
    for taken in (old, new):
        status, said = run(capsys, "rebuild", taken, "--memory", old)
        assert (status, "exists" in said) == (2, True)
    assert old.read_bytes() == before


def test_a_rebuild_and_an_export_say_what_had_no_picture(memory, describer, folders, tmp_path):
    teach_memory(memory, describer, read_lessons(folders), most=1)
    for name, view in zip(("cat", "pen", "plum"), np.eye(describer.dim), strict=False):
        memory.add_lesson(name, [view])
    memory.forget("plum")
    assert rebuild(memory, describer, tmp_path / "new.db")[1:] == [
        "Lost for want of a picture, and to be taught again: “pen”.",
        "Lessons left out for want of a picture: “cat” 1.",
        "Only in the old memory: 1 forgotten object, 5 undo steps.",
    ]
    with closing(Memory.copy_of(tmp_path / "new.db")) as rebuilt:
        assert answers(rebuilt, describer) == list(BOXES)
    assert export_coco(memory, tmp_path / "out.zip")[1:] == [
        "Left out: 2 lessons without a picture.",
        "Names without any picture: pen.",
    ]


def test_a_memory_without_pictures_writes_nothing(describer, folders, tmp_path):
    limits = LessonSettings(keep_pictures=False)
    with closing(Memory(":memory:", LearnerSettings(), limits)) as memory:
        teach_memory(memory, describer, read_lessons(folders), most=1)
        with pytest.raises(SetError, match="No lesson has kept its picture"):
            export_coco(memory, tmp_path / "out")
        with pytest.raises(TeachingError, match="No lesson has kept its picture"):
            rebuild(memory, describer, tmp_path / "new.db")
    assert list(tmp_path.iterdir()) == [folders]


def test_group_folders_are_offered_taught_once_and_undone_together(folders, tmp_path, capsys):
    for name, group in (("cat", "pets"), ("coffee", "drinks")):
        (folders / group).mkdir()
        (folders / name).rename(folders / group / name)
    teach = "teach", folders, "--most", 1, "--memory"
    said = run(capsys, *teach, tmp_path / "plain.db")[1]
    assert "With --groups, the objects would be coffee, cat, in the groups drinks, pets." in said
    file = tmp_path / "robot.db"
    assert run(capsys, *teach, file, "--groups")[0] == 0
    with closing(Memory.copy_of(file)) as memory:
        assert memory.groups() == {"drinks": ["coffee"], "pets": ["cat"]}
        assert memory.lessons("cat")[0].file_name == "pets/cat/0.jpg"
        memory.undo()
        assert (memory.lessons(), memory.groups()) == ([], {})
    status, said = run(capsys, *teach, file, "--groups")
    assert (status, "Nothing was taught. Known already: 2 examples." in said) == (0, True)


def test_a_box_is_redrawn_by_command(memory, describer, tmp_path, capsys):
    picture, box = photograph(room(), BOXES["cat"])
    memory.expect(describer.dim, describer.identity)
    views = describer.study(room(), BOXES["cat"]).views
    lesson = memory.add_lesson("coffee", views, picture=picture, box=box)
    memory.save_as(file := tmp_path / "robot.db")
    status, said = run(capsys, "redraw", lesson, 0, 0, 900, 400, "--memory", file)
    assert (status, "640x480" in said) == (2, True)
    assert run(capsys, "redraw", lesson, *BOXES["coffee"], "--memory", file)[0] == 0
    with closing(Memory.copy_of(file)) as mended:
        assert answers(mended, describer) == [None, "coffee"]
        assert [x.box for x in mended.lessons()] == [photograph(room(), BOXES["coffee"])[1]]


def test_a_rebuild_keeps_every_side_and_the_groups(memory, describer, tmp_path):
    front, back = (photograph(room(), box) for box in BOXES.values())
    memory.expect(8, "another backbone")
    memory.add_lesson("toy", np.eye(8), picture=front[0], box=front[1], sides=[back])
    memory.group("mine", ["toy"])
    assert "other sides" not in " ".join(rebuild(memory, describer, tmp_path / "new.db"))
    with closing(Memory.copy_of(tmp_path / "new.db")) as rebuilt:
        assert answers(rebuilt, describer) == ["toy", "toy"]
        assert (len(rebuilt.lessons()[0].sides), rebuilt.groups()) == (1, {"mine": ["toy"]})
