import pytest

from clp_snn_ros.experiments.data.datasets import DatasetError, read_clips


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def contents(clips):
    return [(clip.label, [frame.name for frame in clip.frames]) for clip in clips]


@pytest.fixture
def openloris(tmp_path):
    touch(
        tmp_path,
        "train/clutter/segment1/paper_cutter_01/frame10.jpg",
        "train/clutter/segment1/paper_cutter_01/frame9.JPG",
        "train/clutter/segment1/paper_cutter_01/._frame9.jpg",
        "train/clutter/segment1/paper_cutter_01/Thumbs.db",
        "train/clutter/segment1/preview.jpg",
        "train/pixel/segment10/paper_cutter_02/b.jpg",
        "train/pixel/segment2/cup_01/a.jpg",
        "train/.ipynb_checkpoints/segment1/cup_01/a.jpg",
        "test/clutter/segment1/cup_01/c.jpg",
        "validation/clutter/segment1/cup_01/d.jpg",
        "README.md",
    )
    (tmp_path / "train/pixel/segment2/bowl_01").mkdir()
    return tmp_path


def test_openloris_is_read_in_natural_order_without_strays_or_empty_folders(openloris):
    dataset = read_clips(openloris, "category")
    assert contents(dataset.train) == [
        ("paper_cutter", ["frame9.JPG", "frame10.jpg"]),
        ("cup", ["a.jpg"]),
        ("paper_cutter", ["b.jpg"]),
    ]
    assert contents(dataset.test) == [("cup", ["c.jpg"])]
    assert dataset.openloris


def test_the_object_level_keeps_the_number(openloris):
    labels = [clip.label for clip in read_clips(openloris, "object").train]
    assert labels == ["paper_cutter_01", "cup_01", "paper_cutter_02"]


def test_a_plain_folder_holds_out_the_last_clip_or_the_last_third(tmp_path):
    touch(tmp_path, *(f"mug/{i}.png" for i in range(6)), "cover.png", "pen/only.png")
    touch(tmp_path, "чашка/clip_1/a.png", "чашка/clip_2/b.png")
    dataset = read_clips(tmp_path, "object")
    assert contents(dataset.train) == [
        ("mug", ["0.png", "1.png", "2.png", "3.png"]),
        ("pen", ["only.png"]),
        ("чашка", ["a.png"]),
    ]
    assert contents(dataset.test) == [("mug", ["4.png", "5.png"]), ("чашка", ["b.png"])]
    assert "no test folder" in dataset.notes[0]
    assert not dataset.openloris


def test_spellings_of_one_name_are_one_class(tmp_path):
    touch(tmp_path, "Train/Mug/a.png", "Test/mug /b.png")
    assert contents(read_clips(tmp_path, "object").test) == [("Mug", ["b.png"])]


def test_links_are_followed_but_not_in_circles(tmp_path):
    touch(tmp_path, "elsewhere/a.png", "clips/test/mug/b.png")
    (tmp_path / "clips/train").mkdir()
    (tmp_path / "clips/train/mug").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "elsewhere/back").symlink_to(tmp_path / "clips/train")
    assert contents(read_clips(tmp_path / "clips", "object").train) == [("mug", ["a.png"])]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([], "is not a folder"),
        (["loose.jpg"], "in a folder of its name"),
        (["download/train/mug/a.jpg"], "Name that instead: .*download$"),
        (["test/mug/a.jpg"], "no train folder"),
        (["train/mug/a.jpg", "test/mug/a.txt"], "test holds images"),
        ([f"{'m' * 101}/a.jpg"], "Rename the folder"),
    ],
)
def test_a_folder_that_cannot_be_used_is_refused_with_the_reason(tmp_path, files, message):
    touch(tmp_path / "clips", *files)
    with pytest.raises(DatasetError, match=message):
        read_clips(tmp_path / "clips", "object")


@pytest.mark.parametrize(
    ("train", "test"),
    [
        ("Training/{}", "Testing/{}"),
        ("seg_train/{}", "seg_test/{}"),
        ("Training Set/{}", "Test Set/{}"),
        ("cars_train/{}", "cars_test/{}"),
        ("train/{}", "val/{}"),
        ("trainset/{}", "Validation/{}"),
        ("{}/train", "{}/test"),
    ],
)
def test_splits_are_known_by_their_usual_names(tmp_path, train, test):
    for name in ("mug", "pen"):
        touch(tmp_path, f"{train.format(name)}/a.png", f"{test.format(name)}/b.png")
    dataset = read_clips(tmp_path, "object")
    assert contents(dataset.train) == [("mug", ["a.png"]), ("pen", ["a.png"])]
    assert contents(dataset.test) == [("mug", ["b.png"]), ("pen", ["b.png"])]
    assert dataset.summary().startswith(
        "Found 2 classes, with 2 frames to teach and 2 to test: mug 1+1, pen 1+1. Teaching from "
    )
    assert not dataset.notes


@pytest.mark.parametrize("inside", ["", "clip1/"])
def test_a_train_among_vehicles_is_a_class(tmp_path, inside):
    names = ["bus", "test tube", "train"]
    touch(tmp_path, *(f"{name}/{inside}{n}.png" for name in names for n in (1, 2)))
    assert [clip.label for clip in read_clips(tmp_path, "object").train] == names


def test_no_class_vanishes_in_silence(tmp_path):
    files = ["mug/a.HEIC", "pen/a.avif", "cup/a.jfif", "jar/a.CR2", "jar/b.CR2", "stray.jpg"]
    touch(tmp_path, *(f"train/{file}" for file in files), "val/mug/a.png")
    touch(tmp_path, "test/mug/a.png", "test/pen/a.png", "test/pan/a.png")
    assert read_clips(tmp_path, "object").notes == (
        "Classes taught but never tested: cup.",
        "Classes tested but never taught: pan.",
        "Passed over, pictures in train: 1 (train/stray.jpg).",
        "Passed over, pictures in val: 1 (val/mug/a.png).",
        "Passed over, .cr2 files, which are not read as pictures: 2 "
        "(train/jar/a.CR2, train/jar/b.CR2).",
    )


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["mug/a.jpg", "mug/b.jpg"], "only one class, mug"),
        (["images/mug/a.jpg", "images/pen/a.jpg"], "only one class, images"),
        (["class_1/a.jpg", "class_2/a.jpg"], "--level object"),
        (["mug/a.jpg", "pen/a.jpg"], "No class that is taught"),
        (
            ["train/mug/a.jpg", "train/pen/a.jpg", "test/unlabelled/a.jpg"],
            "No class that is taught",
        ),
        (["Training/a.jpg", "Training/b.jpg", "Testing/a.jpg"], "in a folder of its name"),
        (["archive/Training/mug/a.jpg"], "Name that instead: .*archive$"),
    ],
)
def test_data_on_which_accuracy_means_nothing_is_refused(tmp_path, files, message):
    touch(tmp_path, *files)
    with pytest.raises(DatasetError, match=message):
        read_clips(tmp_path, "category").check_comparable()
