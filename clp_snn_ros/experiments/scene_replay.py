"""Scoring a replay in scene mode. Detections wait on disk, so a long bag takes little memory."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.bags.message_types import image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.experiments.detection import Tally, tally
from clp_snn_ros.experiments.reports import page
from clp_snn_ros.experiments.reports.places import map_section
from clp_snn_ros.learning.names import name_key
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.scene.tracking import Track
from clp_snn_ros.sets import Annotation
from clp_snn_ros.vision.annotation import Mark, annotate_all
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import Pixels, shrink, to_jpeg
from clp_snn_ros.wording import plural

_COLUMNS = (
    *("frame", "time_ns", "test", "track_id", "label", "best_label", "confidence"),
    *("left", "top", "right", "bottom"),
)
_PICTURES = 12
_PICTURE_SIDE = 480


class SceneLog:
    """Takes a replay's frames in order, and then writes its report, once."""

    def __init__(self, bag: BagReader, settings: Mapping[str, Any]) -> None:
        self._settings = {**settings, "mode": "scene", "protocol": bag.protocol}
        self._rows = TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self._frames = self._answered = self._scored = 0
        self._tally = Tally(0, 0, 0)
        self._taught: Counter[str] = Counter()
        self._found: Counter[str] = Counter()  # Under "", the unknown ones.
        self._pictures: list[page.Picture] = []
        self._stride = max(bag.count // _PICTURES, 1)

    def add(self, frame: Frame, tracks: Sequence[Track] | None, taught: Sequence[str]) -> None:
        """`tracks` were found before the frame was learned from. None: it could not be read."""
        number, self._frames = self._frames, self._frames + 1
        self._taught.update(taught)
        if tracks is None:
            return
        self._answered += 1
        self._found.update(track.label or "" for track in tracks)
        for t in tracks:
            said = [t.id, t.label, t.best_label, t.confidence, *t.box]
            print(json.dumps([number, frame.time_ns, int(frame.test), *said]), file=self._rows)
        if frame.test and frame.boxes is not None:
            truths = [Annotation(name_key(name), box) for name, box in frame.boxes]
            found = [
                Detection(name_key(t.label), None, t.confidence, t.box) for t in tracks if t.label
            ]
            here = tally([truths], [found])
            self._tally = Tally(*(a + b for a, b in zip(self._tally, here, strict=True)))
            self._scored += 1
        if (number + 1) % self._stride == 0:
            picture = picture_of(decode(image_message(frame)), tracks)
            self._pictures.append(page.Picture(picture, f"frame {number}"))

    def write(
        self, out: Path, warnings: Sequence[str], places: Sequence[Any] | None = None
    ) -> dict[str, Any]:
        """Write detections.csv, report.html and report.json, and return what the last holds."""
        out.mkdir(parents=True, exist_ok=True)
        with self._rows:
            self._rows.seek(0)
            page.write_csv(out / "detections.csv", _COLUMNS, map(json.loads, self._rows))
        scores = {
            name: getattr(self._tally, name) if self._scored else None
            for name in ("f1", "precision", "recall")
        }
        results: dict[str, Any] = {
            "frames": self._frames,
            "predictions": self._answered,
            "detections": self._found.total(),
            "scored_frames": self._scored,
            **scores,
            "classes": list(self._taught),
            "warnings": list(warnings),
        }
        tiles: dict[str, object] = {"frames read": self._frames, "detections": self._found.total()}
        method = "The bag has no test frames with boxes, so there is no score."
        if self._scored:
            tiles = {name: page.percent(score) for name, score in scores.items()} | tiles
            method = (
                f"Scored on {plural(self._scored, 'test frame')}. A detection is right if it has "
                "the name and overlaps the true box by half."
            )
        names = [
            (name or "(unknown)", self._taught[name], self._found[name])
            for name in self._taught | self._found
        ]
        table = page.Table(("Name", "Boxes taught", "Detections"), names)
        sections = [
            page.Section("Result", [page.Tiles(tiles), method, *map(page.Note, warnings), table]),
            page.Section("Some of the frames", self._pictures),
        ]
        if places is not None:
            section, results["places"] = map_section("The map of objects", places)
            sections.insert(1, section)
        summary = f"{plural(self._frames, 'frame')} went through the ROS 2 nodes, one at a time."
        title = f"Replay of {self._settings['bag']}"
        return page.write_report(out, title, summary, sections, results, self._settings)


def picture_of(rgb: Pixels, tracks: Sequence[Track], side: int = _PICTURE_SIDE) -> bytes:
    """A JPEG of a frame with its detections."""
    small = shrink(rgb, side)
    scale = len(small) / len(rgb)
    marks = [Mark([edge * scale for edge in t.box], t.label or "?", bool(t.label)) for t in tracks]
    return to_jpeg(annotate_all(small, marks))
