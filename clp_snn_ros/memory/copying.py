"""The commands that take what a memory holds to other robots and files, and bring it back."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from clp_snn_ros.locking import synchronized
from clp_snn_ros.memory import exchange
from clp_snn_ros.memory.compatibility import check_same_features, mode_of
from clp_snn_ros.memory.errors import TeachingError
from clp_snn_ros.memory.exchange import Parcel, Reception
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.mending import Mending
from clp_snn_ros.memory.peering import Peering
from clp_snn_ros.memory.storage import migration
from clp_snn_ros.memory.storage.database import Database, StrPath
from clp_snn_ros.memory.storage.file import present_contents, require_contents
from clp_snn_ros.memory.storage.learner_rows import read_state
from clp_snn_ros.memory.verbs import verb
from clp_snn_ros.wording import plural

MAX_MERGE_BYTES = 512 * 2**20


@synchronized
class Copying(Mending):
    def expect(self, dim: int, backbone: str) -> None:
        """Get ready for features of this kind, or refuse them."""
        wanted, given = self._store.mode, mode_of(backbone)
        if self.is_blank and wanted and given not in ("", wanted):
            raise TeachingError(f"The learner is in {wanted} mode, and those are {given} features.")
        learner = self._store.start(dim, backbone)
        check_same_features(learner, dim, backbone)
        learner.backbone = backbone or learner.backbone

    @verb
    def export(self) -> bytes:
        """A file for another robot: the lessons that stand, without questions or history."""
        self._store.growing.clear()  # A lesson that has left must not change any more.
        self._ledger.mode = self.mode
        return exchange.export(self._ledger, self.learner.state())

    @verb
    def merge(self, data: bytes, request_id: str = "", *, dry_run: bool = False) -> str:
        """Take over what another robot has learned and mended, given the bytes of its export."""

        def unpack() -> Parcel:
            if len(data) > MAX_MERGE_BYTES:
                limit = MAX_MERGE_BYTES >> 20
                raise TeachingError(f"A memory to merge may have {limit} MiB at most.")
            with opened(bytes(data), "The memory to merge") as file:
                return exchange.unpack(file, self._ledger)

        def change() -> tuple[str, int]:
            reception = self._receive(self._store.memo("parcel", unpack), dry_run=dry_run)
            words = f"{'Would' if dry_run else 'Done:'} {reception.description}."
            return " ".join([words, *(conflict.text for conflict in reception.conflicts[:20])]), 0

        return self._once(change, request_id)[0]

    def peering(self) -> Peering:
        """Start to share with peers. From now on, every change travels."""
        self._store.has_peers = True
        return Peering(self._store, self._labels.growing)

    def receive(self, parcel: Parcel) -> str:
        """Take over what a peer has sent. Returns it in words; empty if nothing was new."""

        def change() -> tuple[str, int]:
            reception = self._receive(parcel, dry_run=False)
            said = [f"Changes {reception.description}.", *(c.text for c in reception.conflicts)]
            return "" if reception.is_empty else " ".join(said), 0

        return self._once(change, "")[0]

    @verb
    def backup(self) -> bytes:
        """A file with everything."""
        self._store.growing.clear()
        self._store.write()
        return self._store.db.to_bytes()

    @verb
    def restore(self, data: bytes, request_id: str = "") -> str:
        """Replace everything with a backup, given its bytes. The file is first copied aside."""

        def change() -> str:
            store = self._store
            with (
                opened(bytes(data), "The backup") as file,
                closing(migration.converted(file)) as db,
            ):
                new, state = Ledger(db), replace(read_state(db), integer_names=())
                self.expect(state.dim, state.backbone)
                store.reshape(lambda learner: learner.restore(state))  # It may not fit.
                old = self._ledger  # Its ids must not be given out again.
                new.next_lesson = max(new.next_lesson, old.next_lesson)
                new.next_question = max(new.next_question, old.next_question)
                new.history.next_id = max(new.history.next_id, old.history.next_id)
                new.robot = old.robot
                with db.writing():
                    new.write()
                store.migrate()
                copy = migration.replace_keeping_copy(store.db, db, migration.REPLACED)
            store.load()
            holds = f"{plural(len(self.objects), 'object')} in {plural(len(new.live), 'lesson')}"
            return f"restore {holds}" + (f". What was there is kept as {copy}" if copy else "")

        return self._apply(change, request_id)

    def save_as(self, path: StrPath) -> None:
        """Write everything to another file, all or nothing. It replaces a memory of this kind."""
        self._store.growing.clear()
        self._store.write()
        with closing(Database(path, writable=True)) as target:
            if target.format:
                state = present_contents(target).state
                check_same_features(state, self.learner.dim, self.backbone)
                migration.migrate(target)
            target.become(self._store.db)

    def _receive(self, parcel: Parcel, *, dry_run: bool) -> Reception:
        if not (dry_run and self.is_blank):
            self.expect(parcel.dim, parcel.backbone)
        reception = self._store.memo("reception", lambda: Reception(self._store, parcel))
        if not (dry_run or reception.is_empty):
            reception.apply()
        return reception


@contextmanager
def opened(source: StrPath | bytes, title: str) -> Iterator[Database]:
    """A memory file, or the bytes of one, for reading."""
    with (
        Database.holding(source, title)
        if isinstance(source, bytes)
        else closing(Database(source)) as db
    ):
        require_contents(db)
        yield db
