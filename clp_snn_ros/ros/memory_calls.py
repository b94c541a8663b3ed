"""The calls of `Robot` that read and change the memory."""

from array import array
from collections.abc import Iterable

import clp_snn_ros.srv as srv
from clp_snn_ros.learning.names import clean_name
from clp_snn_ros.ros.connection import Connection, reply_of


class MemoryCalls(Connection):
    def teach_samples(self, name: str, sample_ids: Iterable[int]) -> str:
        """Teach frames that were seen lately, by the `sample_id` of their predictions."""
        return self._command(
            srv.TeachSamples, "teach_samples", name=clean_name(name), sample_ids=list(sample_ids)
        )

    def answer(self, question_id: int, name: str) -> str:
        return self._command(srv.Answer, "answer", question_id=question_id, name=clean_name(name))

    def ignore(self, question_id: int) -> str:
        return self._command(srv.Answer, "answer", question_id=question_id, ignore=True)

    def rename(self, name: str, new_name: str, *, merge: bool = False) -> str:
        names = {"name": clean_name(name), "new_name": clean_name(new_name)}
        return self._command(srv.Rename, "rename", merge=merge, **names)

    def forget(self, name: str) -> str:
        return self._command(srv.Forget, "forget", name=clean_name(name))

    def undo(self, revision: int = 0) -> str:
        return self._command(srv.Undo, "undo", revision=revision)

    def merge(self, memory: bytes) -> str:
        """Add what another robot learned, given the bytes of its memory file."""
        return self._command(srv.MergeMemory, "merge_memory", memory=array("B", memory))

    def export(self) -> bytes:
        """The bytes of a memory file with what this robot has learned."""
        response = self._call(self._clients["export_memory"], srv.ExportMemory.Request())
        reply_of(response)
        return bytes(response.memory)

    def picture(self, picture_id: int) -> bytes:
        """A JPEG of a known object; empty if there is none with this id."""
        request = srv.GetPicture.Request(id=picture_id)
        return bytes(self._call(self._clients["get_picture"], request).jpeg)
