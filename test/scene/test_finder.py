import numpy as np
import pytest
from support.photos import photo

from clp_snn_ros import Finder, Learner
from clp_snn_ros.demo import tabletop
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.scene.boxes import BoxError, overlaps
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.detector import Detector

TAUGHT = ("cup", "shuttle", "badge")
DESK = tabletop.picture(seed=1)
ELSEWHERE = tabletop.picture(seed=4, backdrop="cloth")


@pytest.fixture(scope="module")
def detector():
    return Detector()


def taught(detector, **settings):
    finder = Finder(detector=detector, **settings)
    for name in TAUGHT:
        finder.teach(DESK.rgb, name, box=DESK.boxes[name])
    return finder


@pytest.fixture(scope="module")
def finder(detector):
    return taught(detector)


def located(detections, view=ELSEWHERE):
    """Each detection's label, with the name of the true box that it fits."""
    names = list(view.boxes)
    fits = overlaps([d.box for d in detections], list(view.boxes.values()))
    return [
        (d.label, names[row.argmax()] if row.max() >= 0.5 else None)
        for d, row in zip(detections, fits, strict=True)
    ]


def test_objects_shown_once_are_found_elsewhere_surest_first(finder):
    found = finder.find(ELSEWHERE.rgb)
    assert sorted(located(found)) == [(name, name) for name in sorted(TAUGHT)]
    assert [d.confidence for d in found] == sorted((d.confidence for d in found), reverse=True)


def test_untaught_objects_come_only_when_asked_for(finder):
    found = located(finder.find(ELSEWHERE.rgb, unknown=True))
    assert {(None, "cat photo"), (None, "coin")} <= set(found[3:])
    assert sorted(found[:3]) == [(name, name) for name in sorted(TAUGHT)]


def test_a_room_without_the_objects_gets_no_name_but_has_candidates(finder):
    rgb = tabletop.picture(("cat photo", "coin"), seed=2).rgb
    assert finder.find(rgb) == []
    candidates = finder.find(rgb, min_confidence=0)
    assert candidates
    assert all(d.label == d.best_label in TAUGHT and d.confidence < 0.5 for d in candidates)


def test_given_boxes_are_answered_in_their_order(finder):
    order = ["coin", "badge", "cup", "cup", "cat photo"]
    boxes = [ELSEWHERE.boxes[name] for name in order]
    found = finder.find(ELSEWHERE.rgb, boxes=np.array(boxes))
    assert [d.label for d in found] == [None, "badge", "cup", "cup", None]
    assert [d.box for d in found] == boxes
    assert finder.find(ELSEWHERE.rgb, boxes=[]) == []


def test_with_nothing_taught_every_object_is_unknown(detector):
    blank = Finder(detector=detector)
    assert blank.find(DESK.rgb) == blank.find(DESK.rgb, min_confidence=0) == []
    found = blank.find(DESK.rgb, unknown=True)
    assert {name for _, name in located(found[:10], DESK)} >= set(tabletop.NAMES)
    assert {(d.label, d.best_label, d.confidence) for d in found} == {(None, None, 0)}


def test_a_point_teaches_the_object_under_it(detector):
    finder = Finder(detector=detector)
    left, top, right, bottom = DESK.boxes["cup"]
    finder.teach(DESK.rgb, "cup", point=(0.7 * left + 0.3 * right, (top + bottom) / 2))
    assert located(finder.find(ELSEWHERE.rgb)) == [("cup", "cup")]


def test_two_copies_side_by_side_are_two_detections(finder):
    view = tabletop.picture(("badge",), seed=3)
    left, top, right, bottom = view.boxes["badge"]
    step = (right - left) * (1 if left < 320 else -1)
    twin, rgb = (left + step, top, right + step, bottom), view.rgb.copy()
    cut(rgb, twin)[:] = cut(view.rgb, view.boxes["badge"])
    pair = view._replace(boxes={"first": view.boxes["badge"], "second": twin})
    assert sorted(located(finder.find(rgb), pair)) == [("badge", "first"), ("badge", "second")]


def test_something_in_the_background_can_be_taught_too(detector):
    rgb, flag = photo("astronaut", 512, 512), (0, 0, 95, 400)
    finder = Finder(detector=detector)
    finder.teach(rgb, "flag", box=flag)
    fits = []
    for x, y in ((0, 0), (30, 30), (60, 0), (60, 40), (20, 80), (120, 20)):
        [found, *_] = finder.find(np.pad(rgb, ((y, 0), (x, 0), (0, 0)), constant_values=90))
        fits.append(overlaps(found.box, np.add(flag, (x, y, x, y))))
    assert np.mean(fits) >= 0.5  # It has no outline, so its box is loose.


def test_finding_changes_nothing(finder):
    before, first = finder.learner.state(), finder.find(ELSEWHERE.rgb)
    finder.find(DESK.rgb, unknown=True)
    assert finder.find(ELSEWHERE.rgb) == first
    assert finder.learner.steps == before.steps


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"box": (50, 50, 50, 90)}, "is empty"),
        ({"box": (90, 90, 50, 50)}, "is empty"),
        ({"box": (700, 10, 800, 90)}, "outside the picture of 640x480"),
        ({"box": (-90, -90, 0, 0)}, "outside"),
        ({"box": (0, 0, np.nan, 90)}, "not finite"),
        ({"box": (0, 0, np.inf, 90)}, "not finite"),
        ({"box": (0.1, 0.1, 0.6, 0.7)}, "not as shares"),
        ({"box": (1, 2, 3)}, "left, top, right, bottom"),
        ({"box": ("1", "2", "30", "40")}, "left, top, right, bottom"),
        ({"point": (641, 10)}, "outside"),
        ({"point": (np.nan, 10)}, "not finite"),
        ({}, "either"),
        ({"box": (0, 0, 50, 50), "point": (9, 9)}, "either"),
    ],
)
def test_a_place_that_marks_nothing_is_refused_and_changes_nothing(finder, where, words):
    before = finder.learner.steps, finder.lessons()
    with pytest.raises(BoxError, match=words):
        finder.teach(DESK.rgb, "mug", **where)
    assert (finder.learner.steps, finder.lessons()) == before


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (1080, 1920)])
def test_pictures_of_any_shape_are_searched(finder, shape):
    rgb = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    assert finder.find(rgb) == []
    candidates = finder.find(rgb, min_confidence=0, unknown=True)
    assert bool(candidates) == (min(shape) >= 2)  # A box has at least two pixels each way.
    assert all(0 <= each.box[0] < each.box[2] <= shape[1] for each in candidates)


def test_an_object_in_a_picture_40000_pixels_wide_can_be_taught(detector):
    finder, rgb = Finder(detector=detector), np.tile(DESK.rgb[200:260, :400], (1, 100, 1))
    finder.teach(rgb, "strip", box=(39_000, 5, 39_050, 55))
    assert finder.find(rgb, boxes=[(39_000, 5, 39_050, 55)])[0].label == "strip"


def test_a_box_is_explained_by_its_prototype_the_runner_up_and_the_nearest_lesson(detector):
    finder = taught(detector)
    other_side = finder.teach(ELSEWHERE.rgb, "cup", box=ELSEWHERE.boxes["cup"])
    why = finder.explain(ELSEWHERE.rgb, ELSEWHERE.boxes["cup"])
    state = finder.learner.state()
    [slot] = np.flatnonzero(state.ids == why.prototype)
    assert (why.label, state.names[state.owners[slot]], why.lesson.id) == ("cup", "cup", other_side)
    assert why.runner_up in ("shuttle", "badge")
    assert finder.explain(DESK.rgb, DESK.boxes["cup"]).lesson.id == finder.lessons("cup")[0].id
    assert finder.explain(DESK.rgb, DESK.boxes["cat photo"]).prototype is None
    assert Finder(detector=detector).explain(DESK.rgb, DESK.boxes["cup"]).lesson is None


def test_with_the_prototypes_weights_scrambled_nothing_is_found(detector):
    finder = taught(detector)
    weights, goodness = finder.learner.backend.read()
    assert len(finder.find(ELSEWHERE.rgb)) == 3
    finder.learner.backend.write(np.random.default_rng(0).permuted(weights, axis=1), goodness)
    assert finder.find(ELSEWHERE.rgb) == []


def test_only_a_large_box_that_looks_like_two_names_gets_a_closer_look(detector):
    rgb = photo("coffee", 640, 480)
    large, small = found = detector.describe(rgb, [(150, 30, 450, 400), (150, 30, 230, 110)])

    def changed(*cues):
        closer = detector.look_closer(rgb, found, np.array(cues))
        return [not np.array_equal(a.values, b.values) for a, b in zip(found, closer, strict=True)]

    assert changed(large.values, large.values + small.values / 5) == [True, False]
    assert changed(small.values, small.values + large.values / 5) == [False, False]
    assert changed(large.values, small.values) == [False, False]


def test_a_loose_box_is_fitted_to_its_object_and_gives_nearly_its_sample(detector):
    true = np.array(DESK.boxes["badge"])
    loose = true + np.tile(true[2:] - true[:2], 2) * (-0.3, -0.05, 0.1, 0.3)
    [fitted], [exact] = (
        detector.embed(DESK.rgb, [(tuple(loose), 0.9)]),
        detector.describe(DESK.rgb, [true]),
    )
    assert overlaps(loose, true) < 0.6 < 0.8 < overlaps(fitted.box, true)
    assert fitted.values @ exact.values > 0.85


def test_a_box_over_the_edge_is_cut_to_the_picture(finder):
    assert finder.find(DESK.rgb, boxes=[(-5, -5, 700, 100)])[0].box == (0, 0, 640, 100)


def test_a_dropped_or_moved_lesson_is_as_if_taught_right(detector, finder):
    sloppy = Finder(detector=detector)
    wrong = sloppy.teach(DESK.rgb, "cup", box=DESK.boxes["coin"])
    sloppy.teach(DESK.rgb, "cup", box=DESK.boxes["cup"])
    misnamed = sloppy.teach(DESK.rgb, "rocket", box=DESK.boxes["shuttle"])
    sloppy.teach(DESK.rgb, "badge", box=DESK.boxes["badge"])
    sloppy.drop(wrong)
    sloppy.move(misnamed, "shuttle")
    ours, theirs = sloppy.find(ELSEWHERE.rgb), finder.find(ELSEWHERE.rgb)
    assert [(d.label, d.box) for d in ours] == [(d.label, d.box) for d in theirs]
    assert [d.confidence for d in ours] == pytest.approx([d.confidence for d in theirs], abs=1e-3)


def test_ignored_scenery_is_not_reported(detector):
    finder = Finder(detector=detector)
    finder.ignore(DESK.rgb, box=DESK.boxes["cat photo"])
    names = {name for _, name in located(finder.find(ELSEWHERE.rgb, unknown=True))}
    assert "coin" in names
    assert "cat photo" not in names
    assert finder.names == []


def test_a_saved_finder_answers_the_same_and_keeps_its_lessons(detector, finder, tmp_path):
    finder.save(tmp_path / "memory.db")
    with Finder.load(tmp_path / "memory.db", detector=detector) as loaded:
        assert loaded.find(ELSEWHERE.rgb) == finder.find(ELSEWHERE.rgb)
        loaded.drop(finder.lessons("cup")[0].id)
        assert loaded.names == ["shuttle", "badge"]


def test_a_memory_of_whole_frames_is_refused_with_the_remedy_and_left_alone(detector, tmp_path):
    learner, file = (
        Learner(384, backbone=detector.identity.partition("+")[0]),
        tmp_path / "frames.db",
    )
    learner.learn_one(np.ones(384), "mug")
    learner.save(file)
    before = file.read_bytes()
    with pytest.raises(ClpSnnError, match="memory rebuild"):
        Finder.load(file, detector=detector)
    assert file.read_bytes() == before


def test_another_backbone_is_refused():
    with pytest.raises(ClpSnnError, match="Scenes need the backbone dinov2_small"):
        Finder("resnet18")


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param({"backend": "sim_int8"}, id="int8"),
        pytest.param({"backend": "spiking"}, id="spiking"),
        pytest.param({"backend": "sim_int8", "rule": "imprint"}, id="imprint"),
        pytest.param({"backend": "sim_int8", "readout": "winner", "rule": "imprint"}, id="chip"),
    ],
)
def test_other_backends_and_readouts_find_the_same(detector, settings):
    with taught(detector, **settings) as finder:
        assert sorted(located(finder.find(ELSEWHERE.rgb))) == [(n, n) for n in sorted(TAUGHT)]
