"""The teach action: watch for some seconds, then hand the frames to the learner in one piece."""

import time
from collections import defaultdict
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from clp_snn_ros.action import Teach
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.msg import Prediction
from clp_snn_ros.ros.base import ManagedNode
from clp_snn_ros.ros.settings import MAX_TEACH_DURATION, SupervisorSettings
from clp_snn_ros.srv import TeachSamples

BEAT = 0.1  # Seconds between two feedback messages.
RESEND_AFTER = 2.0
LEARNER_TIMEOUT = 120.0


class LessonError(ClpSnnError):
    """A goal cannot be carried out."""


class TimedTeaching:
    def __init__(self, node: ManagedNode[SupervisorSettings]) -> None:
        self._node = node
        self._lessons: dict[str, dict[str, list[int]]] = {}  # Asked-for camera: camera: frames.
        self._beat = Future()
        self._timer = node.every(BEAT, self._on_beat)
        self._timer.cancel()
        self._learner = node.create_client(TeachSamples, "teach_samples")
        node.while_active.callback(node.destroy_client, self._learner)
        server = ActionServer(
            node,
            Teach,
            "teach",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=60,
        )
        node.while_active.callback(server.destroy)

    def watch(self, prediction: Prediction) -> None:
        for camera, frames in self._lessons.items():
            if camera in ("", prediction.camera):
                frames[prediction.camera].append(prediction.sample_id)

    async def _execute(self, goal: Any) -> Any:
        result = Teach.Result()
        try:
            frames = await self._collect(goal)
            result.frames = len(frames)
            if goal.is_cancel_requested:
                result.message = "Cancelled. Nothing was taught."
                goal.canceled()
                return result
            result.message, result.success = await self._hand_over(goal, frames), True
            goal.succeed()
        except ClpSnnError as error:
            result.message = str(error)
            goal.abort()
        return result

    async def _collect(self, goal: Any) -> list[int]:
        camera = goal.request.camera
        duration = goal.request.duration or self._node.settings.teach_duration
        clean_name(goal.request.name)
        if not 0 < duration <= MAX_TEACH_DURATION:
            raise LessonError(f"Teaching may take up to {MAX_TEACH_DURATION:g} s.")
        if any(camera == other or "" in (camera, other) for other in self._lessons):
            raise LessonError("Someone else is teaching through this camera. Try again shortly.")

        seen = self._lessons[camera] = defaultdict(list)
        started, progress = time.monotonic(), 0.0
        try:
            while progress < 1 and len(seen) < 2 and not goal.is_cancel_requested:
                await self._next_beat()
                progress = min((time.monotonic() - started) / duration, 1.0)
                count = sum(map(len, seen.values()))
                goal.publish_feedback(Teach.Feedback(progress=progress, frames=count))
        finally:
            del self._lessons[camera]
        if len(seen) > 1:
            raise LessonError(f"There are several cameras. Choose one: {', '.join(sorted(seen))}.")
        if not seen and not goal.is_cancel_requested:
            raise LessonError(f"No frame came from {camera or 'the camera'}. Nothing was taught.")
        return next(iter(seen.values()), [])

    async def _hand_over(self, goal: Any, frames: list[int]) -> str:
        request_id = bytes(goal.goal_id.uuid).hex()
        request = TeachSamples.Request(
            name=goal.request.name, sample_ids=frames, request_id=request_id
        )
        started, sent = time.monotonic(), list[Future]()
        try:
            while not any(call.done() for call in sent):
                waited = time.monotonic() - started
                if waited > LEARNER_TIMEOUT:
                    raise LessonError("The learner does not answer, so teaching is not confirmed.")
                if waited >= RESEND_AFTER * len(sent):
                    sent.append(self._learner.call_async(request))
                goal.publish_feedback(Teach.Feedback(progress=1.0, frames=len(frames)))
                await self._next_beat()
        finally:
            for call in sent:
                self._learner.remove_pending_request(call)
        response = next(call.result() for call in sent if call.done())
        if not response.success:
            raise LessonError(response.message)
        return str(response.message)

    def _next_beat(self) -> Any:
        if self._timer.is_canceled():
            self._timer.reset()
        return self._beat

    def _on_beat(self) -> None:
        self._timer.cancel()  # It runs only while a goal waits for it.
        beat, self._beat = self._beat, Future()
        beat.set_result(None)
