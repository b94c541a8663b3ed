"""What happened to each object in a replay, told from the predictions that the nodes gave."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from clp_snn_ros.bags.message_types import image_message
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.experiments.reports import page
from clp_snn_ros.vision.annotation import annotate
from clp_snn_ros.vision.decoding import decode
from clp_snn_ros.vision.pictures import shrink, to_jpeg
from clp_snn_ros.wording import plural

MOST_TOLD = 12
_PICTURE_SIDE = 300


class Answer(NamedTuple):
    """What the robot said about a frame, before it learned from it."""

    frame: int
    name: str  # Empty for unknown.
    right: bool
    confidence: float

    def __str__(self) -> str:
        return f"{self.name} ({self.confidence:.0%} sure)" if self.name else "unknown"


@dataclass
class Story:
    name: str
    lessons: list[Answer] = field(default_factory=list)
    tests: list[Answer] = field(default_factory=list)

    @property
    def recognised(self) -> int | None:
        """How many frames had been taught when it was first named right."""
        return next((count for count, answer in enumerate(self.lessons) if answer.right), None)

    def moments(self) -> Iterator[tuple[Answer, str]]:
        """The frames that tell the story, each with its sentence."""
        if self.lessons:
            first = self.lessons[0]
            said = f"mistaken for {first.name}" if first.name else "unknown"
            yield first, f"First sight: {said}. Taught as {self.name}."
            if (count := self.recognised) is None:
                yield (
                    self.lessons[-1],
                    f"Not recognised within its {plural(len(self.lessons), 'frame')}.",
                )
            else:
                yield self.lessons[count], f"Recognised after {plural(count, 'frame')}."
        if self.tests and self.lessons:
            right = sum(answer.right for answer in self.tests)
            yield (
                self.tests[-1],
                f"At the end: named right in {right} of {plural(len(self.tests), 'frame')}.",
            )
        elif self.tests:
            unknown = sum(not answer.name for answer in self.tests)
            yield (
                self.tests[-1],
                f"Never taught: unknown in {unknown} of {plural(len(self.tests), 'frame')}.",
            )


def read_stories(predictions: Path) -> list[Story]:
    stories: dict[str, Story] = {}
    with predictions.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            story = stories.setdefault(row["truth"], Story(row["truth"]))
            confidence = float(row["confidence"] or 0)
            answer = Answer(int(row["frame"]), row["label"], row["label"] == story.name, confidence)
            (story.tests if row["test"] == "1" else story.lessons).append(answer)
    return list(stories.values())


def tell(stories: Sequence[Story]) -> str:
    """For the terminal."""
    lines = []
    for story in stories[:MOST_TOLD]:
        lines += [story.name, *(f"    {sentence}" for _, sentence in story.moments())]
    if len(stories) > MOST_TOLD:
        lines.append(f"… and {len(stories) - MOST_TOLD} more objects.")
    return "\n".join(lines)


def conclusion(report: Mapping[str, Any]) -> str:
    taught = f"Objects taught, one frame at a time: {len(report['classes'])}."
    if report["accuracy_from"] != "test_frames":
        return f"{taught} There are no test frames to show what it remembers."
    lost = report.get("forgetting") or 0
    forgotten = f"Forgetting: {lost:.1%}." if lost > 0 else "Nothing was forgotten."
    return (
        f"{taught} Accuracy on frames it never learned from: {report['accuracy']:.1%}. {forgotten}"
    )


def write_page(
    out: Path, bag: Path, stories: Sequence[Story], report: Mapping[str, Any], origin: str
) -> None:
    """The stories become report.html, and the replay's own page moves to replay.html."""
    told = stories[:MOST_TOLD]
    pictures = _pictures(bag, [answer for story in told for answer, _ in story.moments()])
    tiles = {
        "objects taught": len(report["classes"]),
        "accuracy": page.percent(report["accuracy"]),
        "forgetting": page.percent(report.get("forgetting")),
        "frames through the ROS 2 nodes": report["predictions"],
    }
    overview: list[page.Block] = [
        page.Tiles(tiles),
        page.Note(origin),
        page.Plot(
            _timeline(told), "Each dot is the answer to a frame, before it was learned from."
        ),
        "Beside this page, replay.html has the learning curves, and predictions.csv every answer.",
    ]
    sections = [
        page.Section(story.name, [page.Picture(pictures[a.frame], s) for a, s in story.moments()])
        for story in told
    ]
    (out / "report.html").replace(out / "replay.html")
    results = {
        name: value for name, value in report.items() if name not in ("settings", "versions")
    }
    sections.insert(0, page.Section("Result", overview))
    page.write_report(out, "Demo", conclusion(report), sections, results, report["settings"])


def _pictures(bag: Path, answers: Sequence[Answer]) -> dict[int, bytes]:
    wanted = {answer.frame: answer for answer in answers}
    pictures = {}
    with BagReader(bag) as frames:
        for number, frame in enumerate(frames):
            if answer := wanted.get(number):
                rgb = shrink(decode(image_message(frame)), _PICTURE_SIDE)
                pictures[number] = to_jpeg(annotate(rgb, str(answer), None, bool(answer.name)))
    return pictures


def _timeline(stories: Sequence[Story]) -> Figure:
    figure, axes = page.subplots(height=1.4 + 0.3 * len(stories))
    dots: dict[str, list[tuple[int, int]]] = {"unknown": [], "named right": [], "named wrong": []}
    for row, story in enumerate(stories):
        for answer in (*story.lessons, *story.tests):
            kind = "named right" if answer.right else "named wrong" if answer.name else "unknown"
            dots[kind].append((answer.frame, row))
    for (kind, places), colour in zip(dots.items(), ("#f59e0b", "#059669", "#dc2626"), strict=True):
        if places:
            axes.scatter(*zip(*places, strict=True), s=22, color=colour, label=kind)
    if tests := [answer.frame for story in stories for answer in story.tests]:
        axes.axvspan(min(tests) - 0.5, max(tests) + 0.5, color="#e9edf2", zorder=0, label="test")
    axes.set_yticks(range(len(stories)), [story.name for story in stories])
    axes.set(xlabel="frame", ylim=(len(stories) - 0.5, -0.5))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
