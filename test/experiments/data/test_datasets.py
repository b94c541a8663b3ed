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
