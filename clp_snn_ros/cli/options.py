"""Flags that several commands share."""

import argparse

from clp_snn_ros.ros.settings import DEFAULT_NAMESPACE
from clp_snn_ros.settings import Settings


def add_setting(
    parser: argparse.ArgumentParser, settings: type[Settings], name: str, metavar: str
) -> None:
    """A flag for a setting. Left out, it is None and overrides nothing."""
    spec = settings.specs()[name]
    choices = f" One of {spec.accepts}." if spec.choices else ""
    default = f" Default: {spec.default}." if spec.default else ""
    parser.add_argument(
        f"--{name.replace('_', '-')}",
        type=type(spec.default),
        metavar=metavar,
        help=spec.doc + choices + default,
    )


def add_mode(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mode",
        choices=("frame", "scene"),
        help="frame: one object fills the picture. scene: find each object in it. Default: frame.",
    )


def add_namespace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", default=DEFAULT_NAMESPACE, help="The nodes' namespace. Default: %(default)s."
    )


def add_params_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params-file", metavar="FILE", help="A ROS parameter file. Flags win over it."
    )
