"""The two teaching actions. They run in the learner, which teaches what they gather in place."""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Float32

from clp_snn_ros.action import Teach, TeachObject
from clp_snn_ros.learning.names import BACKGROUND, clean_name
from clp_snn_ros.memory.errors import LessonError
from clp_snn_ros.memory.lessons import TAUGHT
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Example, LessonsUnderWay, LessonUnderWay, Target
from clp_snn_ros.nodes.learner.memory_services import MemoryServices
from clp_snn_ros.nodes.learner.recognition import Recognition, same_run
from clp_snn_ros.ros import qos
from clp_snn_ros.ros.extractors import NOT_FOLLOWED, Extractors, ProcessWatch, RefusalError
from clp_snn_ros.ros.messages import public
from clp_snn_ros.ros.settings import MAX_TEACH_DURATION, SupervisorSettings
from clp_snn_ros.ros.under_way import Timetable
from clp_snn_ros.ros.waiting import BEAT, Beat, GoalCancelled, serve_action
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.wording import plural

_FIRST_FRAME = 3.0  # Seconds to wait for a camera to show itself.
_FEW = 3  # Pictures. A timed lesson with fewer has hardly seen another side.
_SPARE = 60.0  # Seconds for which a box is followed past its lesson, if the learner dies.


class _Teaching:
    """One goal of either action."""

    def __init__(
        self, goal: Any, wanted: Any, timetable: Timetable, beat: Beat, watch: ProcessWatch
    ) -> None:
        self.name = BACKGROUND if wanted.ignore else clean_name(wanted.name)
        self.shown = LessonUnderWay(
            camera=wanted.camera, name=public(self.name), operator_name=wanted.operator_name
        )
        self.frames = 0
        self.find_track: Callable[[], int] = lambda: 0
        self._goal, self._timetable, self._beat, self._watch = goal, timetable, beat, watch
        self._started: float | None = None
        self._told = 0.0

    def begin(self) -> None:
        self._started = time.monotonic()

    async def pause(self) -> None:
        """Let the node go on for a moment, and tell the client and the other operators."""
        await self._beat.next()
        now = time.monotonic()
        self._check()
        if self._started is not None:
            self.shown.track_id = self.find_track() or self.shown.track_id
            self.shown.progress = min((now - self._started) / self.shown.duration, 1.0)
        if now - self._told < BEAT / 2 and self.shown.progress < 1:
            return
        self._told = now
        self._tell()
        if self._started is not None:
            self._timetable.announce()

    def finish(self) -> None:
        """What was gathered is learned now, and a cancellation comes too late."""
        self._check()
        self.shown.progress = 1.0
        self._tell()

    def _check(self) -> None:
        if self._goal.is_cancel_requested:
            raise GoalCancelled("Cancelled. Nothing was taught.")
        if self._watch.has_restarted(self.shown.camera):
            raise LessonError("The extractor restarted during the lesson. Nothing was taught.")

    def _tell(self) -> None:
        state = {"progress": self.shown.progress, "frames": self.frames}
        if isinstance(self._goal.request, Teach.Goal):
            self._goal.publish_feedback(Teach.Feedback(**state))
        else:
            self._goal.publish_feedback(TeachObject.Feedback(**state, track_id=self.shown.track_id))


class TimedTeaching:
    def __init__(self, mode: Recognition, services: MemoryServices) -> None:
        self._services = services
        self._mode, self._node, self._knowledge = mode, mode.node, mode.knowledge
        node, self._usual_duration = mode.node, SupervisorSettings().teach_duration
        self._beat = Beat(node)
        self._extractors = Extractors(node, self._beat)
        under_way = node.output(LessonsUnderWay, "lessons_under_way", qos.LATCHED)
        self._timetable = Timetable(under_way.publish)
        node.listen(Float32, "teach_duration", self._on_duration, qos.LATCHED)
        serve_action(node, Teach, "teach", self._teach, self._beat)
        serve_action(node, TeachObject, "teach_object", self._teach_object, self._beat)

    def refresh(self) -> None:
        for camera in self._mode.live_cameras() or self._extractors.present():
            self._extractors.connect(camera)

    def _on_duration(self, seconds: Float32) -> None:
        self._usual_duration = seconds.data

    async def _teach(self, goal: Any, result: Any) -> str:
        name, duration, camera = goal.request.name, goal.request.duration, goal.request.camera
        wanted = TeachObject.Goal(name=name, timed=True, duration=duration, camera=camera)
        return await self._carry_out(goal, wanted, result)

    async def _teach_object(self, goal: Any, result: Any) -> str:
        return await self._carry_out(goal, goal.request, result)

    async def _carry_out(self, goal: Any, wanted: Any, result: Any) -> str:
        lesson, target = (
            _Teaching(goal, wanted, self._timetable, self._beat, ProcessWatch(self._node)),
            wanted.target,
        )
        self._knowledge.require_learning()
        if wanted.timed:
            lesson.shown.duration = wanted.duration or self._usual_duration
            if not 0 < lesson.shown.duration <= MAX_TEACH_DURATION:
                raise LessonError(f"Teaching may take up to {MAX_TEACH_DURATION:g} s.")
            if target.photograph:
                raise LessonError("A photograph cannot be watched for a time.")
        given = [target.box, target.point, target.track_id, target.pin]
        if sum(map(bool, given)) > 1:
            raise LessonError("Give one of a box, a point and a track, not several.")

        try:
            if wanted.timed and not any(given) and self._node.settings.mode == "frame":
                teach = partial(self._knowledge.teach, lesson.name, await self._watch(lesson))
            else:
                examples = await self._study(lesson, target, timed=wanted.timed)
                source = "photograph" if target.photograph else TAUGHT
                teach = partial(self._knowledge.add_lesson, lesson.name, examples, source)
        finally:
            result.frames = lesson.frames
        lesson.finish()
        request_id = bytes(goal.goal_id.uuid).hex()
        reply = await self._services.in_slices(partial(teach, request_id))
        done = self._knowledge.memory.reply_to(request_id)
        if done and isinstance(result, TeachObject.Result):
            result.lesson = done.lesson
        if wanted.timed and lesson.frames < _FEW:
            reply += (
                f" Only {plural(lesson.frames, 'picture')} came in that time, so other sides may "
                "be missing. Teach it again, for longer."
            )
        self._node.get_logger().info(reply)
        self._knowledge.on_change()
        return reply

    async def _watch(self, lesson: _Teaching) -> list[Sample]:
        """The frames that a camera sends anyway."""
        camera, seen = lesson.shown.camera, defaultdict(list)
        if not camera and (present := self._extractors.present()):
            _only(present, camera)

        def watch(sample: Sample) -> None:
            if camera in ("", sample.camera):
                seen[sample.camera].append(sample)
                lesson.shown.camera, lesson.frames = sample.camera, lesson.frames + 1

        with self._timetable.holding(lesson.shown):
            lesson.begin()
            self._mode.watchers.append(watch)
            try:
                while lesson.shown.progress < 1 and len(seen) < 2:
                    await lesson.pause()
            finally:
                self._mode.watchers.remove(watch)
        samples = seen[_only(list(seen), camera)]
        # An extractor that has restarted has lost its region, and shows something else.
        return [s for s in samples if s is samples[0] or same_run(samples[0].id, s.id)]

    async def _study(self, lesson: _Teaching, target: Target, *, timed: bool) -> list[Example]:
        """Have the extractor study the target, once or for as long as the lesson lasts."""
        target = await self._aim(lesson, target)
        if timed:
            with self._timetable.holding(lesson.shown):
                return await self._follow(lesson, target)
        example = await self._extractors.study(lesson.shown.camera, target, lesson.pause)
        lesson.frames = 1
        if example.frame:  # The operator may have picked it first.
            picked = Target(box=example.box.tolist(), frame=example.frame)
            self._extractors.let_go(lesson.shown.camera, picked)
        return [example]

    async def _aim(self, lesson: _Teaching, target: Target) -> Target:
        """Settle the lesson's camera, and give the target as that camera can read it."""
        is_given = bool(target.photograph or target.box or target.point or target.pin)
        if not target.track_id:
            lesson.shown.camera = await self._camera(lesson, any_will_do=bool(target.photograph))
        if is_given:
            return target
        if place := self._mode.locate(lesson.shown.camera, target.track_id):
            lesson.shown.camera, frame, box = place
            lesson.shown.track_id = target.track_id
            return Target(box=list(box), frame=frame)
        if target.track_id:
            raise LessonError("Only scene mode has tracks. Give a box.")
        return target

    async def _camera(self, lesson: _Teaching, *, any_will_do: bool) -> str:
        """A camera that has paused counts as one of several. Its last frame will do for a lesson
        from one picture, but not for a timed one."""
        asked_for, is_timed = lesson.shown.camera, bool(lesson.shown.duration)
        deadline = time.monotonic() + _FIRST_FRAME
        while True:
            live = self._mode.live_cameras()
            others = [camera for camera in self._extractors.present() if camera not in live]
            cameras = [asked_for] if asked_for else live + others
            if cameras:
                camera = _only(cameras[:1] if any_will_do else cameras, asked_for)
                if camera in live or not is_timed:
                    return camera
            if time.monotonic() > deadline:
                raise _no_frame(asked_for)
            await lesson.pause()

    async def _follow(self, lesson: _Teaching, target: Target) -> list[Example]:
        camera, extractors = lesson.shown.camera, self._extractors
        picked = await extractors.pick(camera, target, lesson.shown.duration + _SPARE, lesson.pause)
        followed, examples = Target(pin=picked.pin), list[Example]()
        lesson.find_track = lambda: self._mode.track_at(camera, as_box([picked, *examples][-1].box))
        try:
            lesson.begin()
            lesson.frames = 1  # The picture in which it was picked.
            first = target if target.pin else Target(box=picked.box.tolist(), frame=picked.frame)
            examples.append(await extractors.study(camera, first, lesson.pause))
            while lesson.shown.progress < 1:
                await lesson.pause()
                try:
                    example = await extractors.study(camera, followed, lesson.pause)
                except RefusalError as refusal:
                    if str(refusal) == NOT_FOLLOWED:
                        raise
                    continue  # It is hidden for now.
                if same_run(examples[-1].frame, example.frame):
                    examples.append(example)
                    lesson.frames += 1
        finally:
            extractors.let_go(camera, followed)
        if len(examples) == 1 and camera not in self._mode.live_cameras():
            raise _no_frame(camera)
        return examples


def _only(cameras: list[str], asked_for: str) -> str:
    if len(cameras) > 1:
        raise LessonError(f"There are several cameras. Choose one: {', '.join(sorted(cameras))}.")
    if not cameras:
        raise _no_frame(asked_for)
    return cameras[0]


def _no_frame(camera: str) -> LessonError:
    return LessonError(f"No frame came from {camera or 'the camera'}. Nothing was taught.")
