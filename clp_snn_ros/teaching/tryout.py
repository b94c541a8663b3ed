"""Trying a memory on photographs of the real place, which nobody has labelled."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from clp_snn_ros.learning.names import BACKGROUND
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.finder import Finder
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.sets import Photograph
from clp_snn_ros.teaching.describing import Describer, SceneDescriber
from clp_snn_ros.teaching.photographs import LONGEST_SIDE, Progress
from clp_snn_ros.vision.pictures import ImageError, Pixels, bounds, shrink
from clp_snn_ros.wording import plural

MOST_PHOTOGRAPHS = 40

_NEAR_MISS = 0.15  # The confidence from which an unknown object was almost given a name.


class Tryout(NamedTuple):
    photograph: Photograph
    detections: list[Detection]  # In pixels of the photograph. Unknown objects are among them.


class TryoutCount(NamedTuple):
    """How one object fared, in numbers of photographs."""

    name: str
    found: int
    almost: int  # It was the best name for something unknown, and not found there.
    repeated: int  # It was found more than once.

    def remark(self) -> str:
        if self.repeated:
            return (
                f"Found twice or more in {plural(self.repeated, 'photograph')}. If there is only "
                "one, teach or ignore what it is mistaken for."
            )
        if self.almost > self.found / 2:
            return "Often almost found. Teach it from these photographs, or in this place."
        return "" if self.found else "Never found. If it is there, teach it in this place."


def try_out(
    memory: Memory,
    describer: Describer,
    photographs: Sequence[Photograph],
    on_progress: Progress = lambda done, total: None,
) -> Iterator[Tryout]:
    """Damaged photographs are left out."""
    memory.expect(describer.dim, describer.identity)
    for done, photo in enumerate(photographs):
        on_progress(done, len(photographs))
        try:
            rgb = shrink(photo.read(), LONGEST_SIDE)
        except ImageError:
            continue
        scale, found = photo.width / rgb.shape[1], _find(memory, describer, rgb)
        yield Tryout(photo, [d._replace(box=as_box([e * scale for e in d.box])) for d in found])
    on_progress(len(photographs), len(photographs))


def tally(names: Sequence[str], tryouts: Sequence[Tryout]) -> list[TryoutCount]:
    """The least often found first."""
    rows = []
    for name in names:
        counts = [sum(d.label == name for d in each.detections) for each in tryouts]
        almost = sum(
            not count and any(is_near_miss(d) and d.best_label == name for d in each.detections)
            for count, each in zip(counts, tryouts, strict=True)
        )
        rows.append(
            TryoutCount(name, sum(n > 0 for n in counts), almost, sum(n > 1 for n in counts))
        )
    return sorted(rows, key=lambda row: row.found)


def is_near_miss(detection: Detection) -> bool:
    return detection.label is None and detection.confidence >= _NEAR_MISS


def _find(memory: Memory, describer: Describer, rgb: Pixels) -> list[Detection]:
    if isinstance(describer, SceneDescriber):
        finder = Finder(detector=describer.detector)
        finder.close()
        finder.memory = memory
        return finder.find(rgb, unknown=True)
    guess = memory.learner.predict_one(describer.study(rgb, None).views[0])
    if guess.best_label == BACKGROUND:
        return []
    return [Detection(guess.label, guess.best_label, guess.confidence, as_box(bounds(rgb, None)))]
