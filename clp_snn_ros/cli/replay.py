"""`clp-snn replay`: play a bag through the nodes, each in a process of its own, and report."""

import argparse
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clp_snn_ros.bags.geometry import TOPICS, BagGeometry
from clp_snn_ros.bags.reader import BagReader
from clp_snn_ros.cli.options import add_mode, add_params_file, add_setting
from clp_snn_ros.launching.domain import private_domain
from clp_snn_ros.launching.graph import Overrides, replay_nodes
from clp_snn_ros.launching.processes import Processes
from clp_snn_ros.ros.settings import ExtractorSettings, LearnerNodeSettings, PlayerSettings
from clp_snn_ros.wording import plural


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="A ROS 2 or ROS 1 bag.")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="Report's folder.")
    add_mode(parser)
    add_setting(parser, PlayerSettings, "topic", "TOPIC")
    add_setting(parser, PlayerSettings, "labels", "CSV")
    add_setting(parser, PlayerSettings, "rate", "R")
    add_setting(parser, PlayerSettings, "map_frame", "FRAME")
    for name in TOPICS:
        add_setting(parser, PlayerSettings, name, "TOPIC")
    for name in ("backend", "rule", "readout"):
        add_setting(parser, LearnerNodeSettings, name, "NAME")
    parser.add_argument(
        "--smoothing",
        type=int,
        metavar="N",
        help="Frames that a name is smoothed over. Default: 5, and in scene mode 1.",
    )
    add_setting(parser, ExtractorSettings, "backbone", "NAME")
    parser.add_argument("--memory", metavar="FILE", help="Start from, and learn into, this file.")
    add_params_file(parser)


def run(args: argparse.Namespace) -> None:
    learner = ("backend", "rule", "readout", "smoothing", "memory")
    overrides = {
        "*": {
            "mode": args.mode or ("scene" if args.map_frame else None),
            "map_frame": args.map_frame,
        },
        "player": {name: vars(args)[name] for name in ("topic", "labels", "rate", *TOPICS)},
        "learner": {name: vars(args)[name] for name in learner},
        "feature_extractor": {"backbone": args.backbone},
    }
    report = replay(args.bag, args.out, params_file=args.params_file, overrides=overrides)
    print(outcome(report))
    print(f"Report: {args.out / 'report.html'}")


def outcome(report: Mapping[str, Any]) -> str:
    """A replay's result in words. Its warnings are printed."""
    for warning in report["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    key, title, unit = (
        ("f1", "F1", "detection") if "f1" in report else ("accuracy", "Accuracy", "prediction")
    )
    score = "No labels to score." if report[key] is None else f"{title} {report[key]:.1%}."
    counts = f"{plural(report['frames'], 'frame')}, {plural(report[f'{unit}s'], unit)}."
    places = [
        f"{place['label']}: {'was ' * place['gone']}at "
        f"({', '.join(f'{metres:.2f}' for metres in place['position'])})"
        for place in report.get("places", ())
    ]
    return "\n".join([*report.get("notes", ()), f"{counts} {score}", *places])


def replay(
    bag: Path, out: Path, *, params_file: str | None = None, overrides: Overrides | None = None
) -> dict[str, Any]:
    """Replay on a private domain, and return what report.json holds."""
    overrides = dict(overrides or {})
    overrides["player"] = {**overrides.get("player", {}), "bag": str(bag), "out": str(out)}
    overrides["*"] = {**overrides.get("*", {}), "autostart": True}
    nodes = replay_nodes(params_file=params_file, overrides=overrides)
    # Mistakes in the input are found before the nodes take seconds to start.
    player = nodes[-1].parameters
    with BagReader(bag, player.get("topic") or None, player.get("labels") or None) as reader:
        if reader.protocol.get("mode") == "scene" and "mode" not in player:
            overrides["*"] = {**overrides["*"], "mode": "scene"}
            nodes = replay_nodes(params_file=params_file, overrides=overrides)
        if map_frame := player.get("map_frame"):
            topics = {name: player.get(name, "") for name in TOPICS}
            with BagGeometry(bag, reader.topic, map_frame, **topics):
                pass
        out.mkdir(parents=True, exist_ok=True)
    with Processes(nodes, environment=private_domain(), log_level="warn", respawn=False) as graph:
        graph.watch(until="player")
    report: dict[str, Any] = json.loads((out / "report.json").read_text(encoding="utf-8"))
    return report
