"""Tracking, questions and positions on a film, with the code that the nodes run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from clp_snn_ros.experiments.detection import Findings, tally
from clp_snn_ros.experiments.reports.page import Picture, Section, Table, percent, write_report
from clp_snn_ros.experiments.studies.film import measures
from clp_snn_ros.experiments.studies.film.footage import Film
from clp_snn_ros.experiments.studies.scenes.trials import RememberingDetector
from clp_snn_ros.memory.questions import Question
from clp_snn_ros.scene.detector import Detector
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.sets import Photograph
from clp_snn_ros.vision.annotation import boxed_in_surroundings
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import to_jpeg

__all__ = ["Film", "run"]

SUMMARY = "A film, played through following, tracking and asking as on a robot."
DELAY = measures.SETTINGS.search_every  # Frames that a search takes on a robot that just keeps up.


def run(
    path: Path,
    out: Path,
    *,
    fps: float = 15.0,
    split: str = "test",
    detector: Detector | None = None,
) -> str:
    """Write the report, and return its figures as text."""
    film = Film(path, fps)
    tests = film.labelled(split) if film.is_labelled else {}
    detector = detector or RememberingDetector()
    results: dict[str, Any] = {"frames": len(film.frames)}
    if tests:
        taught = Finder(detector=detector)
        film.teach(taught)
        results["taught"] = _score(film, taught, tests)

    pupil = Finder(detector=detector)
    played, results["searches"] = measures.play(film, pupil, DELAY)
    questions = sorted(pupil.memory.questions, key=lambda question: question.id)
    results |= {"questions": len(questions), "wander": measures.wander(film, played)}
    answers: list[str | None] = [None] * len(questions)
    if tests:
        labelled = film.labelled()
        answers = [measures.true_name(film, labelled, question) for question in questions]
        for question, name in zip(questions, answers, strict=True):
            if name and any(question.id == other.id for other in pupil.memory.questions):
                pupil.memory.answer(question.id, name)
        names = {each.name for picture in labelled.values() for each in picture.objects}
        results |= {"answers": answers, "objects": len(names)}
        results |= {"objects_asked_about": len(names.intersection(answers))}
        results["answered"] = _score(film, pupil, tests)

    rows = list(_rows(results))
    pictures = [_picture(*pair) for pair in zip(questions, answers, strict=True)]
    sections = [
        Section("Result", [Table(("Figure", "Value"), rows)]),
        Section("Questions", [*pictures] or ["None."]),
    ]
    settings = {
        "set": path,
        "split": split,
        "fps": fps,
        "backbone": detector.identity,
        "delay": DELAY,
    }
    write_report(out, "Study: film", SUMMARY, sections, results, settings | vars(measures.SETTINGS))
    return "\n".join(f"{title}: {value}" for title, value in rows)


def _score(film: Film, finder: Finder, tests: dict[int, Photograph]) -> dict[str, Any]:
    def scores(found: Findings) -> dict[str, Any]:
        whole = measures.tally_of_whole_objects(tests.values(), found)
        return {"f1": tally([t.objects for t in tests.values()], found).f1, "f1_whole": whole.f1}

    pictures = scores([finder.find(test.read()) for test in tests.values()])
    results: dict[str, Any] = {f"{key}_pictures": value for key, value in pictures.items()}
    for key, delay in (("at_once", 0), ("late", DELAY)):
        played = measures.play(film, finder, delay)[0]
        results[key] = scores(measures.found_by_tracks(played, tests))
        results[key]["id_changes"] = measures.id_changes(played, tests)
    return results


def _rows(results: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "frames, and searches among them", f"{results['frames']}, {results['searches']}"
    yield "questions with nothing taught", str(results["questions"])
    if "objects" in results:
        yield "objects asked about", f"{results['objects_asked_about']} of {results['objects']}"
    for way, title in (("taught", "taught by boxes"), ("answered", "taught by the answers")):
        if way not in results:
            continue
        pictures = _f1(results[way]["f1_whole_pictures"], results[way]["f1_pictures"])
        yield f"{title}, F1 of single pictures", pictures
        for key, when in (("at_once", "at once"), ("late", f"{DELAY} frames late")):
            f1, whole, changes = results[way][key].values()
            ids = f"{sum(changes)} changes of id in {len(changes)} stays"
            most = f"at most {max(changes, default=0)} in one"
            yield f"{title}, F1 of tracks, searches {when}", f"{_f1(whole, f1)}; {ids}, {most}"
    if wander := results["wander"]:
        spread = f"median {wander['median']:.3f} m, 90th percentile {wander['p90']:.3f} m"
        yield f"wander of {wander['tracks']} tracks", spread
        yield "tracks that wander under 10 cm", percent(wander["within_10_cm"])


def _f1(whole: float, everything: float) -> str:
    return f"{percent(whole)} ({percent(everything)} with objects that the edge cuts)"


def _picture(question: Question, answer: str | None) -> Picture:
    rgb = decode_file(question.picture)
    box = np.multiply(question.box, rgb.shape[1::-1] * 2).tolist()
    caption = f"{question.stamp_ns / 1e9:.1f} s, {len(question.views)} views: {answer or '?'}"
    return Picture(to_jpeg(boxed_in_surroundings(rgb, box)), caption)
