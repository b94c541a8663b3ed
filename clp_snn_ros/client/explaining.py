"""The call of `Robot` that asks why an object has its name."""

from typing import Any

from clp_snn_ros.client.connection import Connection, RobotError, reply_of
from clp_snn_ros.srv import Explain


class ExplainCalls(Connection):
    def explain(self, track_id: int = 0, *, sample_id: int = 0) -> Any:
        """Why a detection has its name, or none. Both ids are in it, and either will do.

        The result has the best `label` and its `confidence`, the `prototype` that won, the
        `runner_up`, and the nearest `lesson`, whose `picture` is an id for `Robot.picture`.
        """
        if not (0 <= track_id < 2**64 and 0 <= sample_id < 2**64 and (track_id or sample_id)):
            raise RobotError("Give a track_id or a sample_id from the detections.")
        request = Explain.Request(track_id=int(track_id), sample_id=int(sample_id))
        response = self._call(self._client(Explain, "explain"), request)
        reply_of(response)
        return response
