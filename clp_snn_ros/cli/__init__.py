"""The `clp-snn` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.installation.libraries import explain_import
from clp_snn_ros.installation.paths import find_room_for_ros_logs, version
from clp_snn_ros.installation.system import rclpy_directory
from clp_snn_ros.launching.domain import private_middleware

COMMANDS = {
    "demo": "watch it learn, on sample photographs or your own",
    "up": "start the nodes and the console, without ros2 launch",
    "teach": "teach a running robot what it is looking at",
    "where": "ask a running robot where it has seen a thing",
    "memory": "list, edit, export and merge what a robot has learned",
    "bag": "make a bag from a folder of clips",
    "replay": "play a bag through the nodes and report",
    "experiment": "run the paper's protocol on a data set, beside the baselines",
    "study": "run one of the supplementary studies",
    "bench": "measure speed and memory",
    "doctor": "check the installation and say how to mend it",
}
NEED_ROS = ("demo", "up", "teach", "where", "replay")
PRIVATE = ("demo", "replay", "bench")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, TextIOWrapper):  # A name may be in a script that the locale lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="clp-snn", description="Learn objects on the job with CLP-SNN."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version()}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:  # Only the chosen command pays for its imports.
                if name in PRIVATE:
                    os.environ.update(private_middleware())
                module = import_module(f"{__name__}.{name}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        args = parser.parse_args(words)
        if words[0] in NEED_ROS:
            rclpy_directory()  # Fails here, and not in each node's process.
        find_room_for_ros_logs()
        return args.run(args) or 0
    except (ClpSnnError, OSError) as error:
        print(f"clp-snn: {error}", file=sys.stderr)
        return 2
    except Exception as error:
        if not (reason := explain_import(error)):
            raise
        print(f"clp-snn: {reason}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
