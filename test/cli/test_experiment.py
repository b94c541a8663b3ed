import csv
import json

import cv2
import numpy as np
import pytest
from support.photos import photo

from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.cli import main


def run(*words):
    return main(list(map(str, words)))


def read_report(out):
    return json.loads((out / "report.json").read_text(encoding="utf-8"))


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """Each object is a strip of a photograph. Strips overlap, so that some answers are wrong."""
    root = tmp_path_factory.mktemp("clips")
    for folder, tops in [
        ("train/pose/segment1", (0, 10)),
        ("train/pose/segment2", (20, 30)),
        ("test/pose/segment1", (40, 70, 100)),
    ]:
        for name in ("coffee", "chelsea"):
            for number in range(3):
                (clip := root / folder / f"{name}_0{number}").mkdir(parents=True)
                for top in tops:
                    crop = photo(name)[top : top + 140, 20 * number + top // 5 :][:, :200]
                    cv2.imwrite(str(clip / f"frame{top}.jpg"), crop[..., ::-1])
    return root


@pytest.fixture
def feature_files(tmp_path):
    """Laid out as the authors' are: four classes, each along an axis of its own."""
    root = tmp_path / "features"
    random = np.random.default_rng(0)

    def draw(order, count):
        labels = np.repeat(order, count)
        return (5 * np.eye(8)[labels] + random.normal(0, 0.1, (len(labels), 8))), labels

    for folder in ("1shot", "25shot"):
        (root / folder).mkdir(parents=True)
    for letter, array in zip("Xy", draw([0, 1, 2, 3], 70), strict=True):
        np.save(root / f"{letter}_test.npy", array)
    for seed, order in [(10, [2, 0, 3, 1]), (20, [1, 3, 0, 2])]:
        for letter, array in zip("Xy", draw(order, 60), strict=True):
            np.save(root / f"1shot/{letter}_train_1_shot_{seed}.npy", array)
        for letter, array in zip("Xy", draw(order, 25 * 60), strict=True):
            np.save(root / f"25shot/{letter}_train_25_shot_{seed}.npy", array)
    return root


def save_one_shot_files_with_torch(root):
    torch = pytest.importorskip("torch")
    for file in list(root.glob("1shot/*.npy")):
        torch.save(torch.tensor(np.load(file)), file.with_suffix(".pt"))
        file.unlink()
    return torch


def test_the_authors_one_shot_files_keep_their_seeds_and_order(feature_files, tmp_path):
    save_one_shot_files_with_torch(feature_files)
    options = ["--shots", 1, "--methods", "clp_snn", "ncm"]
    assert run("experiment", feature_files, "--out", tmp_path, *options) == 0
    report = read_report(tmp_path)
    assert report["runs"] == [
        {"seed": 10, "classes": list("2031"), "training_frames": 240, "test_frames": 240},
        {"seed": 20, "classes": list("1302"), "training_frames": 240, "test_frames": 240},
    ]
    for figures in report["methods"].values():
        assert (figures["accuracy"], figures["forgetting"], figures["prototypes"]) == (1, 0, 4)
        assert figures["retention"][1] == [1, 1, None, None]
    assert [row["method"] for row in read_csv(tmp_path / "results.csv")] == ["clp_snn", "ncm"]
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Paper: 1 shot" in html
    assert "53.1 ± 2.9" in html
    assert ("not measured</td>" in html) == (report["methods"]["ncm"]["step_joules"] is None)


def test_the_authors_25_shot_files_are_cut_into_clips_and_serve_an_open_set(
    feature_files, tmp_path
):
    options = ["--shots", 25, "--open-set", "--seeds", 20, "--methods", "slda"]
    assert run("experiment", feature_files, "--out", tmp_path, *options) == 0
    report = read_report(tmp_path)
    assert report["runs"][0]["training_frames"] == 2 * 25 * 60
    assert report["methods"]["slda"]["accuracy_by_step"] == [1] * 25
    assert report["methods"]["slda"]["unknown_auroc"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--shots", 26], "hold 25 shots"),
        (["--seeds", 0], "Use --seeds 10 20"),
        (["--level", "object"], "category labels"),
        (["--threshold", 2], "threshold must be from"),
    ],
)
def test_what_feature_files_cannot_give_is_refused(
    feature_files, tmp_path, capsys, options, message
):
    assert run("experiment", feature_files, "--out", tmp_path / "out", *options) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("file", ["1shot/X_train_1_shot_10.pt", "X_test.npy"])
def test_pickled_code_in_a_feature_file_is_not_run(feature_files, tmp_path, capsys, file):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    if file.endswith(".pt"):
        save_one_shot_files_with_torch(feature_files).save(Touch(), feature_files / file)
    else:
        np.save(feature_files / file, np.array([Touch()]))
    assert run("experiment", feature_files, "--out", tmp_path, "--shots", 1) == 2
    assert "plain array of numbers" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("file", "array", "message"),
    [
        ("X_test.npy", np.full((280, 8), np.nan), "Row 0 of"),
        ("X_test.npy", np.ones((280, 9)), "one backbone"),
        ("X_test.npy", np.ones(280), "a row for each frame"),
        ("y_test.npy", np.zeros(279), "each of the 280 rows"),
        ("y_test.npy", np.full(280, 7), "No class that is taught has a test frame"),
    ],
)
def test_a_faulty_feature_file_is_refused(feature_files, tmp_path, capsys, file, array, message):
    np.save(feature_files / file, array)
    assert run("experiment", feature_files, "--out", tmp_path) == 2
    assert message in capsys.readouterr().err


def test_a_misspelt_method_gets_the_nearest(capsys):
    with pytest.raises(SystemExit, match="2"):
        run("experiment", "clips", "--out", "out", "--methods", "sdla")
    assert "Did you mean 'slda'?" in capsys.readouterr().err


def test_a_bag_holds_the_steps_in_order_and_then_each_test_frame_once(clips, tmp_path):
    assert run("bag", "make", clips, tmp_path / "bag", "--level", "category", "--shots", 3) == 0
    with BagReader(tmp_path / "bag") as bag:
        frames, protocol = list(bag), bag.protocol
    assert [(f.step, f.test) for f in frames[:12]] == [(i // 4, False) for i in range(12)]
    assert [(f.label, f.test) for f in frames[12:]] == [
        (name, True) for name in ("chelsea", "coffee") for _ in range(9)
    ]
    assert (protocol["shots"], protocol["seed"], protocol["step"]) == (3, 0, "shot")


def test_a_damaged_image_is_named_and_leaves_no_bag(tmp_path, capsys):
    (tmp_path / "clips/mug").mkdir(parents=True)
    (tmp_path / "clips/mug/frame0.jpg").write_bytes(b"\xff\xd8 cut short")
    assert run("bag", "make", tmp_path / "clips", tmp_path / "bag") == 2
    assert "frame0.jpg" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["clips"]


@pytest.mark.parametrize(
    ("method", "shots", "choices"),
    [
        ("clp_snn_learned", 1, []),
        ("clp_snn_int8", "all", ["--backend", "spiking", "--readout", "winner"]),
    ],
)
def test_a_bag_replayed_through_the_nodes_gives_exactly_the_offline_run(
    clips, tmp_path, method, shots, choices
):
    protocol = ["--level", "object", "--shots", shots]
    bag, ros, offline = (tmp_path / name for name in ("bag", "ros", "offline"))
    assert run("bag", "make", clips, bag, *protocol, "--seed", 7) == 0
    assert run("replay", bag, "--out", ros, *choices) == 0
    options = ["--seeds", 7, "--methods", method]
    assert run("experiment", clips, "--out", offline, *protocol, *options) == 0

    def answers(rows):
        return [(r["frame"], r["truth"], r["best_label"], np.float32(r["score"])) for r in rows]

    received = [row for row in read_csv(ros / "predictions.csv") if row["test"] == "1"]
    assert len(received) == 18
    assert answers(received) == answers(read_csv(offline / "predictions.csv"))
    replayed, expected = read_report(ros), read_report(offline)["methods"][method]
    assert replayed.get("spikes") == read_report(offline)["studies"].get("spikes")
    assert ("spikes" in replayed) == ("spiking" in choices)
    assert 0 < expected["accuracy"] < 1
    for key in ("retention", "accuracy_by_step", "forgetting", "prototypes"):
        assert replayed[key] == expected[key]
    assert replayed["accuracy"] == pytest.approx(expected["accuracy"])
