"""Streaming the camera frames of a bag, with their labels."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from clp_snn_ros.bags.frame import Frame
from clp_snn_ros.bags.message_types import BOX_LABELS, COMPRESSED_IMAGE, LABEL
from clp_snn_ros.bags.recording import Recording
from clp_snn_ros.bags.spans import Spans
from clp_snn_ros.bags.topics import choose_topic
from clp_snn_ros.scene.boxes import Box, as_box

_Truth = tuple[str | None, bool, int, tuple[tuple[str, Box], ...] | None]
_Stamp = tuple[int, int, str]
_UNLABELLED: _Truth = (None, False, 0, None)


class BagReader:
    """The frames of one camera in a ROS 2 or ROS 1 bag, in the order they were recorded.

    Args:
        path: A bag's folder, or one storage file.
        topic: The image topic, if the bag has more than one camera.
        labels: A CSV file of time spans and names, used instead of the bag's own labels.

    Attributes:
        count: The frames that the bag lists. A damaged bag may give fewer.
        notes: How the labels were understood: which column was taken for what.
        protocol: What `write_bag` was given, and empty for any other bag.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        topic: str | None = None,
        labels: str | os.PathLike[str] | None = None,
    ) -> None:
        self._spans = Spans(Path(labels).expanduser()) if labels else None
        self.notes = [self._spans.reading] if self._spans else []
        self._unused: list[str] = []
        with ExitStack() as stack:
            self._recording = Recording(Path(path).expanduser(), stack)
            self.topic, self._type = choose_topic(self._recording, topic)
            self._stack = stack.pop_all()
        self.count = self._recording.counts[self.topic, self._type]
        self.protocol: dict[str, Any] = {} if labels else self._recording.protocol

    @property
    def warnings(self) -> list[str]:
        """What is missing or was assumed. Some of it is known only after the last frame."""
        about_spans = self._spans.warnings if self._spans else []
        return [*self._recording.warnings, *about_spans, *self._unused]

    def __enter__(self) -> "BagReader":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __iter__(self) -> Iterator[Frame]:
        labels = {} if self._spans else self._recorded_labels()
        unused = set(self._spans.spans if self._spans else ())
        for number, (time, cdr, image) in enumerate(self._recording.read(self.topic, self._type)):
            truth = _UNLABELLED
            if self._spans and (span := self._spans.at(time, self._recording.start_ns, number)):
                truth = span.name, span.test, span.step, None
                unused.discard(span)
            elif waiting := labels.get(_stamp(image)):
                truth = waiting.pop()
            yield Frame(cdr, self._type == COMPRESSED_IMAGE, time, *truth)
        if unused:
            lines = ", ".join(map(str, sorted(span.line for span in unused)[:10]))
            self._unused = [
                f"No frame falls in {len(unused)} of the labels' time spans (line {lines}). "
                "Times are seconds from the start of the bag, or Unix time."
            ]

    def _recorded_labels(self) -> dict[_Stamp, list[_Truth]]:
        """Read ahead, as a label may come after its image. The first for a stamp comes last."""
        labels: dict[_Stamp, list[_Truth]] = defaultdict(list)
        for topic, kind in self._recording.counts:
            if kind == LABEL:
                for _, _, label in self._recording.read(topic, kind):
                    labels[_stamp(label)].append(
                        (label.label or None, label.test, label.step, None)
                    )
            elif kind == BOX_LABELS:
                for _, _, label in self._recording.read(topic, kind):
                    boxes = tuple((each.label, as_box(each.box)) for each in label.boxes)
                    labels[_stamp(label)].append((None, label.test, label.step, boxes))
        for truths in labels.values():
            truths.reverse()
        return labels


def _stamp(message: Any) -> _Stamp:
    return message.header.stamp.sec, message.header.stamp.nanosec, message.header.frame_id
