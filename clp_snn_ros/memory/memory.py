"""A robot's memory: the learner with its pictures and open questions, kept in a file."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.learning.learner import Learner, Update
from clp_snn_ros.learning.names import BACKGROUND, NamingError, clean_name
from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory import file as memory_file
from clp_snn_ros.memory.file import MemoryFile, Revision, StrPath
from clp_snn_ros.memory.format_1 import Contents, Picture
from clp_snn_ros.memory.questions import Question, question_about_same_object
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.wording import plural

MAX_PICTURES = 4
MAX_REQUEST_ID_LENGTH = 100
MAX_MERGE_BYTES = 256 * 2**20

# Seconds until what was learned in passing is saved. Commands are saved before they are answered.
LABELLED_SAVE_DELAY = 1.0
UNLABELLED_SAVE_DELAY = 30.0


class TeachingError(ClpSnnError):
    """A command cannot be carried out. The memory is as it was."""


class Memory:
    """Each command is all or nothing, can be undone, and returns its reply once it is on disk."""

    def __init__(self, path: StrPath, settings: LearnerSettings) -> None:
        self.settings = settings
        self.pictures: dict[str, tuple[Picture, ...]] = {}
        self.questions: list[Question] = []  # The one seen least recently comes first.
        self._next_question = 1
        self._learner: Learner | None = None
        self._save_by: float | None = None
        self._labelling = False  # Whether the latest revision covers labels from rewards.
        with ExitStack() as stack:
            self._file = MemoryFile(path, writable=True)
            stack.callback(self._file.close)
            if contents := self._file.read():
                self.expect(contents.state.dim, contents.state.backbone)
                stack.callback(self.learner.close)
                self._restore(contents)
            stack.pop_all()

    @property
    def is_blank(self) -> bool:
        """True until the first features show how long the vectors are."""
        return self._learner is None

    @property
    def learner(self) -> Learner:
        if self._learner is None:
            raise TeachingError("The memory is empty, and no camera frame has arrived yet.")
        return self._learner

    @property
    def objects(self) -> dict[str, int]:
        """The known objects with their numbers of prototypes."""
        names = {} if self.is_blank else self.learner.names
        return {name: count for name, count in names.items() if name != BACKGROUND}

    @property
    def revision(self) -> Revision | None:
        return self._file.latest_revision()

    def expect(self, dim: int, backbone: str) -> None:
        """Get ready for features of this kind, or refuse them."""
        if self._learner is None:
            self._learner = Learner(dim, backbone=backbone, **vars(self.settings))
        memory_file.check_same_features(self._learner, dim, backbone)
        self._learner.backbone = backbone or self._learner.backbone

    def warm_up(self) -> None:
        """Load the compiled code and prove the backend now, and not on the first frame."""
        with Learner(8, **vars(replace(self.settings, capacity=2))) as trial:
            for _ in range(2):
                trial.learn_one(np.ones(8, np.float32), "trial")
            trial.predict_one(np.ones(8, np.float32))

    def tune(self, settings: LearnerSettings) -> None:
        if self._learner is not None:
            self._learner.tune(**vars(settings))
        self.settings = settings

    def reward(self, sample: Sample, label: str) -> Update:
        """Learn from a frame in passing. Undo takes back a whole run of such labels at once."""
        name = clean_name(label) if label else None
        if name and not self._labelling:
            before = replace(self._contents(), questions=())
            self._file.write(self._contents(), undo=("teach from the label topic", before))
            self._labelling = True
        update = self.learner.learn_one(sample.values, name)
        if name is None:
            sample.prototype = update.prototype
        elif (spelling := self.learner.spelling(name)) and not self.pictures.get(spelling):
            self._add_pictures(spelling, _pictures([sample.thumbnail]))
        self._save_within(LABELLED_SAVE_DELAY if name else UNLABELLED_SAVE_DELAY)
        return update

    def ask(
        self, samples: Sequence[Sample], question_id: int, limits: QuestionSettings
    ) -> Question | None:
        """File views of one unknown object under its question. None if there is nothing to ask."""
        if any(sample.labelled or sample.test for sample in samples):
            return None
        guesses = {sample.id: self.learner.predict_one(sample.values) for sample in samples}
        samples = [sample for sample in samples if guesses[sample.id].label is None]
        if 2 * len(samples) <= len(guesses):  # It was taught while the frames were on their way.
            return None

        threshold = self.settings.threshold
        old = question = next((q for q in self.questions if q.id == question_id), None)
        if question is None:
            reach = limits.join_distance * (1.0 - threshold)
            if old := question_about_same_object(self.questions, samples, reach):
                question = replace(old, sightings=old.sightings + 1)
            else:
                best = guesses[samples[-1].id].best_label or ""
                question = Question.about(self._next_question, samples, best)
                self._next_question += 1
        question = question.with_samples(samples, threshold)
        others = [q for q in self.questions if q is not old]
        self.questions = [*others, question][-limits.max_questions :]
        if question is not old:
            self._save_within(LABELLED_SAVE_DELAY if old else 0.0)
        return question

    def teach(self, samples: Sequence[Sample], name: str, request_id: str = "") -> str:
        def change() -> str:
            usable = [sample for sample in samples if not sample.test]
            if not usable:
                raise TeachingError("The learner no longer holds those frames. Show it again.")
            spelling = self._teach(np.stack([s.values for s in usable]), clean_name(name))
            sharpest = max(usable, key=lambda sample: sample.sharpness)
            self._add_pictures(spelling, _pictures([sharpest.thumbnail]))
            return f"teach “{spelling}” from {plural(len(usable), 'frame')}"

        reply = self._apply(change, request_id)
        for sample in samples:
            sample.labelled = True
        return reply

    def answer(self, question_id: int, name: str | None, request_id: str = "") -> str:
        """Name the object of a question; with None, mark it as background."""

        def change() -> str:
            question = next((q for q in self.questions if q.id == question_id), None)
            if question is None:
                raise TeachingError(f"Question {question_id} is not open. It may be answered.")
            self.questions.remove(question)
            spelling = self._teach(question.views, BACKGROUND if name is None else clean_name(name))
            self.learner.name_prototypes(question.prototypes, spelling)
            if name is None:
                return f"ignore question {question_id}"
            self._add_pictures(spelling, _pictures([question.thumbnail]))
            return f"answer question {question_id} with “{spelling}”"

        return self._apply(change, request_id)

    def rename(self, name: str, new_name: str, *, merge: bool = False, request_id: str = "") -> str:
        def change() -> str:
            old, new = self.learner.spelling(clean_name(name)), clean_name(new_name)
            other = self.learner.spelling(new)
            merging = old and other and other != old
            if merging and not merge:
                raise NamingError(f"“{other}” is another object. Merge the two if they are one.")
            self.learner.rename(name, new)
            self._add_pictures(self.learner.spelling(new) or new, self.pictures.pop(old or "", ()))
            return f"merge “{old}” into “{other}”" if merging else f"rename “{old}” to “{new}”"

        return self._apply(change, request_id)

    def forget(self, name: str, request_id: str = "") -> str:
        def change() -> str:
            spelling = self.learner.spelling(clean_name(name))
            self.learner.forget(name)
            self.pictures.pop(spelling or "", None)
            return f"forget “{spelling}”"

        return self._apply(change, request_id)

    def merge(self, data: bytes, request_id: str = "") -> str:
        """Add what another robot learned, given the bytes of its memory file."""
        if len(data) > MAX_MERGE_BYTES:
            raise TeachingError(f"A memory to merge may have {MAX_MERGE_BYTES >> 20} MiB at most.")
        other = memory_file.from_bytes(data)
        self.expect(other.state.dim, other.state.backbone)

        def change() -> str:
            known = len(self.objects)
            self.learner.absorb(other.state)
            for name, pictures in other.pictures.items():
                if spelling := self.learner.spelling(name):
                    self._add_pictures(spelling, pictures)
            self._close_settled_questions(other.state.weights)
            new = len(self.objects) - known
            return f"merge a memory with {plural(new, 'new object')}"

        return self._apply(change, request_id)

    def export(self) -> bytes:
        return memory_file.to_bytes(Contents(self.learner.state(), self.pictures))

    def undo(self, revision: int = 0, request_id: str = "") -> str:
        """Go back to before the latest change. Questions raised since then stay open."""
        if reply := self._reply_to(request_id):
            return reply
        latest = self.revision
        if latest is None or (earlier := self._file.read(latest.id)) is None:
            raise TeachingError("There is nothing to undo.")
        if revision and revision != latest.id:
            raise TeachingError(f"The latest change is now another one: {latest.change}.")
        present, reply = self._contents(), f"Undone: {latest.change}."
        questions = (*present.questions, *earlier.questions)
        try:
            self._restore(replace(earlier, questions=questions, next_question=self._next_question))
            request = (request_id, reply) if request_id else None
            self._file.write(self._contents(), drop_from=latest.id, request=request)
        except ClpSnnError:
            self._restore(present)
            raise
        self._save_by, self._labelling = None, False
        return reply

    def save(self, *, only_if_due: bool = False) -> None:
        """Write what has been learned in passing."""
        if self._save_by is not None and not (only_if_due and time.monotonic() < self._save_by):
            self._file.write(self._contents())
            self._save_by = None

    def close(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._file.close)
            if self._learner is not None:
                stack.callback(self._learner.close)
            self.save()

    def _apply(self, change: Callable[[], str], request_id: str) -> str:
        """Run a change that returns its description, and commit it or take it back."""
        if reply := self._reply_to(request_id):
            return reply
        before = self._contents()
        try:
            description = change()
            reply = f"Done: {description}."
            closed = tuple(q for q in before.questions if q not in self.questions)
            self._file.write(
                self._contents(),
                undo=(description, replace(before, questions=closed)),
                request=(request_id, reply) if request_id else None,
            )
        except ClpSnnError:
            self._restore(before)
            raise
        self._save_by, self._labelling = None, False
        return reply

    def _reply_to(self, request_id: str) -> str | None:
        if len(request_id) > MAX_REQUEST_ID_LENGTH:
            raise TeachingError(f"A request id may have {MAX_REQUEST_ID_LENGTH} characters.")
        return self._file.reply_to(request_id)

    def _teach(self, views: Floats, name: str) -> str:
        for view in views:
            self.learner.learn_one(view, name)
        spelling = self.learner.spelling(name)
        if spelling is None:
            raise TeachingError(
                "No prototype could be given to the new name. Forget an object or raise capacity; "
                "under the rule 'paper', a name that only ever misses gets none."
            )
        self._close_settled_questions(views)
        return spelling

    def _close_settled_questions(self, taught: Floats) -> None:
        """Close the questions whose every view is known now that these have been taught."""

        def is_settled(views: Floats) -> bool:
            near = (views @ taught.T >= self.settings.threshold).any()
            return bool(near) and all(self.learner.predict_one(view).label for view in views)

        self.questions = [q for q in self.questions if not is_settled(q.views)]

    def _add_pictures(self, name: str, pictures: Iterable[Picture]) -> None:
        album = tuple(dict.fromkeys([*self.pictures.get(name, ()), *pictures]))
        self.pictures[name] = album[-MAX_PICTURES:]

    def _save_within(self, seconds: float) -> None:
        self._save_by = min(self._save_by or float("inf"), time.monotonic() + seconds)

    def _contents(self) -> Contents:
        state = self.learner.state()
        return Contents(state, dict(self.pictures), tuple(self.questions), self._next_question)

    def _restore(self, contents: Contents) -> None:
        self.learner.restore(contents.state)
        self.pictures, self.questions = dict(contents.pictures), list(contents.questions)
        self._next_question = contents.next_question


def _pictures(jpegs: Iterable[bytes]) -> list[Picture]:
    return [Picture.of(jpeg) for jpeg in jpegs if jpeg]
