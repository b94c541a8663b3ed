"""The calls of `Robot` that are about scenes."""

from clp_snn_ros.ros.connection import Connection


class SceneCalls(Connection):
    pass
