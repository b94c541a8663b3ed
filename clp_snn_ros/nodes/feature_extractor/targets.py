"""Objects that are pointed out, by an operator or by a label, and what a lesson learns of them."""

import threading
import time
from array import array
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from clp_snn_ros.memory.lesson_pictures import photograph
from clp_snn_ros.msg import BoxLabels, Example, Target
from clp_snn_ros.nodes.feature_extractor.extraction import Extraction, FollowedBox
from clp_snn_ros.nodes.feature_extractor.recent_frames import FrameError
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.extractors import NOT_FOLLOWED
from clp_snn_ros.ros.frames import floats, unique_ids
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.scene.boxes import Box, BoxError, check_box
from clp_snn_ros.srv import Pick, Study
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import Pixels, bounds, sharpness

MAX_FOLLOW = 300.0
MAX_FOLLOWED = 4
MAX_LABELS_WAITING = 100


@dataclass
class _Pick:
    origin: tuple[int, Box]  # The frame and the box that were picked.
    pin: FollowedBox
    until: float


class Targets:
    """All that needs the backbone, or changes what is followed, runs on the mode's side thread."""

    def __init__(self, mode: Extraction) -> None:
        self._mode, self._node = mode, mode.node
        self._followed: OrderedDict[int, _Pick] = OrderedDict()  # Least recently used first.
        self._pin_ids = unique_ids()
        self._room_for_labels = threading.Semaphore(MAX_LABELS_WAITING)
        self._examples = self._node.output(Example, "examples", qos.LESSONS)
        self._node.listen(BoxLabels, "box_labels", self._on_labels, qos.LESSONS)
        self._serve(Pick, "~/pick", self._pick)
        self._serve(Study, "~/study", self._study)

    def refresh(self) -> None:
        self._mode.frames.give_up(time.monotonic())
        if self._followed:
            self._mode.side.start(self._let_go)

    def _serve(self, kind: type, name: str, work: Callable[[Any, Any], None]) -> None:
        async def handle(request: Any, response: Any) -> Any:
            try:
                if request.target.frame:  # Now, as it may be gone when the work's turn has come.
                    self._mode.frames.keep(self._mode.frames.with_id(request.target.frame))
                await self._mode.side.run(work, request, response)
                response.success = True
            except Exception as error:  # Whatever is wrong with one picture, the node goes on.
                response.message = str(error)
            return response

        self._node.serve(kind, name, handle)

    def _pick(self, request: Any, response: Any) -> None:
        target = request.target
        if not 0 <= request.follow <= MAX_FOLLOW:
            raise BoxError(f"A box can be followed for up to {MAX_FOLLOW:g} s.")
        if target.photograph:
            raise BoxError("Only an object in the camera's view can be picked.")
        pin = target.pin
        if not pin:
            frame, rgb = self._frame(target)
            self._mode.frames.keep(frame)
            response.frame = frame.id
            if not target.box and not target.point:
                return
            box = self._box(target, rgb)
            response.box = np.array(box)
            pin = next((i for i, f in self._followed.items() if f.origin == (frame.id, box)), 0)
            if not pin and request.follow:
                self._let_go(leaving=MAX_FOLLOWED - 1)
                pin = next(self._pin_ids)
                self._followed[pin] = _Pick((frame.id, box), self._mode.pin(frame, rgb, box), 0)
        if pin in self._followed:
            self._followed[pin].until = time.monotonic() + request.follow
            response.pin = pin if request.follow else 0
        self._let_go()

    def _let_go(self, leaving: int = MAX_FOLLOWED) -> None:
        for pin, followed in list(self._followed.items()):
            if followed.until <= time.monotonic() or len(self._followed) > leaving:
                self._followed.pop(pin).pin.release()

    def _study(self, request: Any, response: Any) -> None:
        target = request.target
        if target.photograph:
            rgb = decode_file(target.photograph)
            whole = not target.box and not target.point
            response.example = self._example(None, rgb, None if whole else self._box(target, rgb))
        elif target.pin:
            response.example = self._example(*self._pinned(target.pin))
        else:
            frame, rgb = self._frame(target)
            response.example = self._example(frame, rgb, self._box(target, rgb))

    def _pinned(self, pin: int) -> tuple[SerializedFrame, Pixels, Box]:
        if pin not in self._followed:
            raise BoxError(NOT_FOLLOWED)
        self._followed.move_to_end(pin)
        frame, rgb, box = self._followed[pin].pin.now()
        if box is None:
            raise BoxError("The object is hidden, or out of view.")
        return frame, rgb, box

    def _frame(self, target: Target) -> tuple[SerializedFrame, Pixels]:
        if target.frame:
            frame = self._mode.frames.with_id(target.frame)
            return frame, frame.decode()
        if self._mode.newest is None:
            raise FrameError(f"No frame came from {self._mode.camera}.")
        return self._mode.newest

    def _box(self, target: Target, rgb: Pixels) -> Box:
        if target.box and target.point:
            raise BoxError("Give a box or a point, not both.")
        if target.point:
            return self._mode.box_at(rgb, list(target.point))
        return check_box(list(target.box) or bounds(rgb, self._node.settings.region), rgb.shape)

    def _example(self, frame: SerializedFrame | None, rgb: Pixels, given: Box | None) -> Example:
        describer = self._mode.describer
        box, views, cue = describer.study(rgb, given)
        picture, shares = photograph(rgb, box)
        left, top, right, bottom = map(round, box)
        example = Example(
            camera=self._mode.camera,
            backbone=describer.identity,
            threshold=describer.threshold,
            box=np.array(box),
            dim=views.shape[1],
            views=floats(views),
            cue=floats(cue),
            sharpness=sharpness(rgb[top:bottom, left:right]),
            picture=array("B", picture),
            picture_box=np.array(shares, np.float64),
        )
        if frame:
            example.header, example.frame = frame.header, frame.id
        return example

    def _on_labels(self, labels: BoxLabels) -> None:
        if not labels.test and labels.boxes:
            self._mode.frames.pair(labels.header, time.monotonic(), partial(self._queue, labels))

    def _queue(self, labels: BoxLabels, frame: SerializedFrame | None) -> None:
        if frame is None:
            if self._mode.frames.has_seen(labels.header.frame_id):  # Else it is another camera's.
                for named in labels.boxes:
                    self._refuse(labels, named, "Its header fits no single recent image.")
            return
        for named in labels.boxes:
            if self._room_for_labels.acquire(blocking=False):
                self._mode.side.start(self._study_label, labels, named, frame)
            else:
                self._refuse(labels, named, "Boxes come faster than they can be studied.")

    def _study_label(self, labels: BoxLabels, named: Any, frame: SerializedFrame) -> None:
        try:
            rgb = frame.decode()
            example = self._example(frame, rgb, check_box(named.box, rgb.shape))
            example.label = named.label
            self._examples.publish(example)
        except Exception as error:  # Whatever went wrong, the label gets its update.
            self._refuse(labels, named, str(error))
        finally:
            self._room_for_labels.release()

    def _refuse(self, labels: BoxLabels, named: Any, fault: str) -> None:
        camera = self._mode.camera
        self._examples.publish(
            Example(header=labels.header, camera=camera, label=named.label, fault=fault)
        )
