"""Entry point of every node: `python -m clp_snn_ros.nodes NAME --ros-args ...`."""

import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from clp_snn_ros.errors import ClpSnnError

NODES = {
    "feature_extractor": "FeatureExtractor",
    "learner": "LearnerNode",
    "supervisor": "Supervisor",
    "novelty_reporter": "NoveltyReporter",
    "console": "Console",
    "player": "Player",
}
# These wake for each frame too, and should not make its prediction wait for a core.
BYSTANDERS = ("supervisor", "novelty_reporter")


def main(name: str, argv: Sequence[str]) -> int:
    """Run a node until it is signalled. Bad input gives status 2, which no restart would mend."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # While starting, there is nothing to save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin.
    if name in BYSTANDERS:
        os.nice(10)
    if os.environ.pop("CLP_SNN_LIFELINE", ""):
        threading.Thread(target=_stop_with_parent, daemon=True).start()

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE

    node = None
    try:
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
        kind = getattr(import_module(f"clp_snn_ros.nodes.{name}"), NODES[name])
        node = kind(namespace=DEFAULT_NAMESPACE)
        node.run()
    except (ClpSnnError, OSError) as error:
        if getattr(node, "failure", None) is not error:  # A failed transition has been logged.
            rclpy.logging.get_logger(name).error(str(error))
        return 2
    finally:
        if node:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _stop_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NODES:
        sys.exit(f"usage: python -m clp_snn_ros.nodes {{{','.join(NODES)}}} [--ros-args ...]")
    sys.exit(main(sys.argv[1], sys.argv[1:]))
