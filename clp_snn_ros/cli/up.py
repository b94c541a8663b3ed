"""`clp-snn up`: the nodes of the robot's launch file, restarted when they die."""

import argparse
import signal
from contextlib import suppress

from clp_snn_ros.cli.options import add_mode, add_namespace, add_params_file, add_setting
from clp_snn_ros.launching.composition import compose
from clp_snn_ros.launching.graph import CORE, robot_nodes
from clp_snn_ros.launching.inputs import INPUTS
from clp_snn_ros.launching.processes import Processes
from clp_snn_ros.ros.settings import ConsoleSettings, ExtractorSettings, LearnerNodeSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, description in INPUTS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="TOPIC", help=description)
    add_mode(parser)
    add_setting(parser, ExtractorSettings, "map_frame", "FRAME")
    add_setting(parser, ExtractorSettings, "pose_topic", "TOPIC")
    add_setting(parser, LearnerNodeSettings, "memory", "FILE")
    add_setting(parser, LearnerNodeSettings, "peers", "NAMESPACES")
    add_setting(parser, LearnerNodeSettings, "backend", "NAME")
    add_setting(parser, ExtractorSettings, "backbone", "NAME")
    add_params_file(parser)
    add_setting(parser, ConsoleSettings, "host", "ADDRESS")
    add_setting(parser, ConsoleSettings, "port", "N")
    add_namespace(parser)
    parser.add_argument(
        "--nodes",
        nargs="+",
        choices=(*CORE, "console"),
        metavar="NODE",
        help="Start only these, when the others run elsewhere: %(choices)s.",
    )
    parser.add_argument(
        "--composed", action="store_true", help="Run the nodes in one process, to save memory."
    )
    parser.add_argument("--use-sim-time", action="store_const", const=True, help="Follow /clock.")
    parser.add_argument(
        "--log-level", default="info", choices=("debug", "info", "warn", "error", "fatal")
    )


def run(args: argparse.Namespace) -> None:
    nodes = robot_nodes(
        namespace=args.namespace,
        params_file=args.params_file,
        **{name: topic for name in INPUTS if (topic := getattr(args, name))},
        overrides={
            "*": {"mode": args.mode, "use_sim_time": args.use_sim_time},
            "feature_extractor": {
                "backbone": args.backbone,
                "map_frame": args.map_frame,
                "pose_topic": args.pose_topic,
            },
            "learner": {"memory": args.memory, "backend": args.backend, "peers": args.peers},
            "console": {"host": args.host, "port": args.port},
        },
    )
    chosen = [node for node in nodes if not args.nodes or node.executable in args.nodes]
    if args.composed:
        chosen = [compose(chosen)]
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Processes(chosen, log_level=args.log_level) as processes:
        processes.watch()
