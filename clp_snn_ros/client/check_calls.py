"""The call of `Robot` that judges what has been taught."""

from contextlib import closing
from typing import TYPE_CHECKING

from clp_snn_ros.client.memory_calls import MemoryCalls

if TYPE_CHECKING:
    from clp_snn_ros.scene.readiness import Readiness


class CheckCalls(MemoryCalls):
    def check(self) -> list["Readiness"]:
        """How ready each object is, the least ready first, as `Finder.check` tells.

        The work is done here on a copy of the lessons, so the robot does not slow down.
        """
        from clp_snn_ros.memory.memory import Memory
        from clp_snn_ros.scene.readiness import check

        if not self.lessons():
            return []
        with closing(Memory.copy_of(self.export(), backend="sim")) as memory:
            return check(memory)
