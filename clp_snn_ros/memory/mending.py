"""The commands that change what was taught. Each is all or nothing, and replies once on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from weakref import WeakValueDictionary

from clp_snn_ros.locking import synchronized
from clp_snn_ros.memory import erasing, groups, repairs
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.forgotten import SEVERAL_CHANGES, forgotten_in
from clp_snn_ros.memory.history import Change
from clp_snn_ros.memory.label_stream import LabelStream
from clp_snn_ros.memory.lessons import Ids, checked_ids
from clp_snn_ros.memory.overview import Overview
from clp_snn_ros.memory.relearning import Relearning
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.memory.storage.file import Revision
from clp_snn_ros.memory.storage.migration import old_copies
from clp_snn_ros.memory.store import Store
from clp_snn_ros.memory.verbs import command, verb

MAX_REQUEST_ID_LENGTH = 100


@synchronized
class Mending(Overview):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._labels = LabelStream(store)
        self._taught: WeakValueDictionary[int, Sample] = WeakValueDictionary()

    @property
    def revision(self) -> Revision | None:
        """The change that undo would take back."""
        change = self._labels.latest_change()
        return Revision(change.id, change.description) if change else None

    @command
    def drop(self, lessons: Ids, request_id: str = "") -> str:
        """Make it as if these lessons had never been taught."""
        return self._apply(lambda: repairs.drop(self._store, lessons), request_id)

    @command
    def bring_back(self, lessons: Ids, request_id: str = "") -> str:
        """Make dropped lessons stand again."""
        return self._apply(lambda: repairs.bring_back(self._store, lessons), request_id)

    @command
    def move(self, lessons: Ids, name: str, request_id: str = "") -> str:
        """Make it as if these lessons had been taught under this name."""
        return self._apply(lambda: repairs.move(self._store, lessons, name), request_id)

    @command
    def rename(self, name: str, new_name: str, *, merge: bool = False, request_id: str = "") -> str:
        """Rename an object.

        merge: If the new name is another object's, make the two one.
        """
        store = self._store
        return self._apply(lambda: repairs.rename(store, name, new_name, merge=merge), request_id)

    @command
    def forget(self, name: str, request_id: str = "") -> str:
        """Drop all lessons of an object."""
        return self._apply(lambda: repairs.forget(self._store, name), request_id)

    @command
    def group(
        self,
        name: str,
        members: Sequence[str],
        *,
        add: bool = False,
        batch: str = "",
        request_id: str = "",
    ) -> str:
        """Make these objects a group, whose name can be asked for as theirs can.

        add: Keep the members that the group has.
        """
        store = self._store
        return self._apply(
            lambda: groups.group(store, name, members, add=add, batch=batch), request_id
        )

    @command
    def ungroup(self, name: str, request_id: str = "") -> str:
        """Dissolve a group. Its objects stay."""
        return self.group(name, [], request_id=request_id)

    @verb
    def undo(self, revision: int = 0, request_id: str = "") -> str:
        """Take back the latest change. If a revision is given, that must be the one."""
        return self._turn(self._labels.latest_change(), "undo", revision, request_id)

    @verb
    def redo(self, revision: int = 0, request_id: str = "") -> str:
        """Make an undone change again: the one with this revision, or the one undone last."""
        change = self._ledger.history.changes.get(revision)
        change = change if change and change.undone and not change.whole else self.redoable
        return self._turn(change, "redo", revision, request_id)

    @verb
    def take_back(self, revision: int, request_id: str = "") -> str:
        """Undo one change of the history, and keep those that came after it."""
        for row, lessons in forgotten_in(self._ledger) if revision > SEVERAL_CHANGES else ():
            if row.revision == revision:
                return self.bring_back([lesson.id for lesson in lessons], request_id)
        return self._apply(lambda: repairs.take_back(self._store, revision), request_id, "Undone")

    @verb
    def erase(
        self,
        name: str = "",
        pictures: bool = False,
        request_id: str = "",
        *,
        lessons: Ids = (),
        frames: bool = False,
    ) -> str:
        """Remove for good these lessons, or else the dropped ones of one name or of all.

        pictures: Erase their pictures instead, also those of lessons that stay.
        frames: Also take their frames from the other lessons and questions that show them.
        """
        reply = self._apply(
            lambda: erasing.erase(self._store, name, lessons, pictures=pictures, frames=frames),
            request_id,
        )
        copies = old_copies(self._store.file.path)
        return reply + "".join(f" The old copy {copy} is untouched." for copy in copies)

    @command
    def dismiss(self, conflicts: Ids, request_id: str = "") -> str:
        """Take conflicts between robots off the list. What holds stays as it is."""

        def change() -> str:
            ledger, ids = self._ledger, checked_ids(conflicts)
            if unknown := [number for number in ids if number not in ledger.conflicts]:
                raise TeachingError(f"There is no conflict {unknown[0]}.")
            self._store.edit()
            for number in ids:
                ledger.put_conflict(ledger.conflicts[number]._replace(text=""))
            return "dismiss"

        return self._apply(change, request_id)

    @contextmanager
    def replaying(self, replay: Relearning) -> Iterator[None]:
        """Have commands use this replay. If it has a time limit, they may raise `Unfinished`."""
        with self.lock:
            self._store.replay = replay
            try:
                yield
            finally:
                self._store.replay = None

    def _turn(self, change: Change | None, word: str, revision: int, request_id: str) -> str:
        def turn() -> str:
            if change is None:
                raise TeachingError(f"There is nothing to {word}.")
            if revision and revision != change.id:
                raise TeachingError(f"The latest change is now another one: {change.description}.")
            return repairs.turn(self._store, change)

        return self._apply(turn, request_id, f"{word.title()}ne")

    def _apply(self, change: Callable[[], str], request_id: str, word: str = "Done") -> str:
        return self._once(lambda: (f"{word}: {change()}.", 0), request_id)[0]

    def _once(self, change: Callable[[], tuple[str, int]], request_id: str) -> tuple[str, int]:
        """Run a change that returns its reply and lesson, and commit it or take it back."""
        if len(request_id) > MAX_REQUEST_ID_LENGTH:
            raise TeachingError(f"A request id may have {MAX_REQUEST_ID_LENGTH} characters.")
        if known := self._ledger.replies.get(request_id):
            return known.text, known.lesson
        with self._store.command():
            reply = change()
            if request_id and self._store.is_editing:
                self._ledger.remember(request_id, *reply)
        for sample in self._taught.values():  # A frame whose lesson is gone can be labelled anew.
            lesson = self._ledger.lessons.get(sample.lesson)
            sample.labelled = bool(lesson and not lesson.dropped)
        return reply

    def _mark(self, samples: Iterable[Sample], lesson: int) -> None:
        for sample in samples:
            sample.labelled, sample.lesson = True, lesson
            self._taught[id(sample)] = sample
