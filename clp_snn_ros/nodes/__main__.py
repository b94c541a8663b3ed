"""Entry point of every node: `python -m clp_snn_ros.nodes NAME --ros-args ...`.

`composed NAME...` runs several in one process; without names, all those of a live robot.
"""

import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from itertools import takewhile
from typing import Any

from clp_snn_ros.errors import ClpSnnError, suggest
from clp_snn_ros.installation.libraries import explain
from clp_snn_ros.installation.paths import find_room_for_ros_logs
from clp_snn_ros.ros import node_process

NODES = {
    "feature_extractor": "FeatureExtractor",
    "learner": "LearnerNode",
    "supervisor": "Supervisor",
    "novelty_reporter": "NoveltyReporter",
    "console": "Console",
    "player": "Player",
    "composed": "Composition",
}
COMPOSABLE = ("feature_extractor", "learner", "supervisor", "novelty_reporter", "console")
# These wake for each frame too, and should not make its prediction wait for a core.
BYSTANDERS = ("supervisor", "novelty_reporter")
PAUSE = 5.0  # Seconds for memory to come free, before the next attempt.


def main(name: str, argv: Sequence[str]) -> int:
    """Run a node until it is signalled. Status 2 says that no restart would help."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # While starting, there is nothing to save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin.
    if name in BYSTANDERS:
        os.nice(10)
    node_process.stop_with_parent()

    nodes: list[Any] = []
    runner, status = None, 0
    try:
        names = _members(argv) if name == "composed" else [name]
        _create(names, argv, nodes)
        runner = _kind(name)(nodes) if name == "composed" else nodes[0]
        runner.run()
    except Exception as error:
        foreseen = isinstance(error, ClpSnnError | OSError)
        if runner and getattr(runner, "started", True) and not foreseen:
            raise  # A fault in a running node, which a restart may get past.
        if not any(getattr(node, "failure", None) is error for node in nodes):  # Or it is logged.
            print(f"[ERROR] [{name}]: {error if foreseen else explain(error)}", file=sys.stderr)
        status = node_process.BAD_INPUT
        if isinstance(error, MemoryError):
            time.sleep(PAUSE)
            status = node_process.TRY_AGAIN
    finally:
        if getattr(runner, "is_loading", False):
            os._exit(status)  # A thread cannot be stopped, and would crash in the clean-up.
        for node in nodes:
            node.destroy_node()
        if nodes:
            nodes[0].context.try_shutdown()
    return status


def _members(argv: Sequence[str]) -> Sequence[str]:
    names = list(dict.fromkeys(takewhile(lambda word: word != "--ros-args", argv)))
    for name in names:
        if name not in COMPOSABLE:
            raise ClpSnnError(f"{name!r} cannot be composed. {suggest(name, COMPOSABLE)}")
    return names or COMPOSABLE


def _create(names: Sequence[str], argv: Sequence[str], nodes: list[Any]) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE

    find_room_for_ros_logs()
    rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
    for name in names:
        nodes.append(_kind(name)(namespace=DEFAULT_NAMESPACE))


def _kind(name: str) -> Any:
    return getattr(import_module(f"clp_snn_ros.nodes.{name}"), NODES[name])


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NODES:
        sys.exit(f"usage: python -m clp_snn_ros.nodes {{{','.join(NODES)}}} [--ros-args ...]")
    sys.exit(main(sys.argv[1], sys.argv[2:]))
