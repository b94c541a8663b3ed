"""`clp-snn doctor`: tries each part for real, with the settings that `up` would use.

Each check imports what it tries, so that one missing library fails one check and not all.
"""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from clp_snn_ros.cli.doctor_findings import Check, DoctorError, Remark, examine
from clp_snn_ros.cli.options import add_mode, add_namespace, add_params_file, add_setting
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.installation.libraries import broken, explain
from clp_snn_ros.installation.system import rclpy_directory
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.launching.inputs import INPUTS
from clp_snn_ros.ros.settings import ExtractorSettings, LearnerNodeSettings, default_memory_path
from clp_snn_ros.wording import plural

HOST_BACKENDS = ("sim", "sim_int8", "spiking")
LIBRARIES = ("numpy", "yaml", "aiohttp", "cv2", "PIL", "scipy", "rosbags", "numba", "onnxruntime")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, description in INPUTS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="TOPIC", help=description)
    add_mode(parser)
    add_setting(parser, ExtractorSettings, "map_frame", "FRAME")
    add_setting(parser, ExtractorSettings, "pose_topic", "TOPIC")
    add_setting(parser, LearnerNodeSettings, "memory", "FILE")
    parser.add_argument(
        "--backend", metavar="NAME", help="Run the self-test of this backend, and of no other."
    )
    add_setting(parser, ExtractorSettings, "backbone", "NAME")
    add_params_file(parser)
    add_namespace(parser)


def run(args: argparse.Namespace) -> None:
    if crash := _try_libraries_apart():
        print(f"FAIL  libraries {crash}")
        raise DoctorError("Mend that first: nothing else can be tried without it.")
    doctor = Doctor(args)
    checks: dict[str, Check] = {
        "ROS": doctor.ros,
        "messages": doctor.messages,
        "model": doctor.model,
        **doctor.rig_checks(),
        "memory": doctor.memory,
    }
    if not args.backend:
        checks |= {name: partial(doctor.backend, name) for name in HOST_BACKENDS}
        checks |= {"lava": doctor.lava_status, "loihi2": doctor.chip_status}
    checks[doctor.learner.backend] = partial(doctor.backend, doctor.learner.backend)

    failed = []
    with doctor.resources:
        for name, check in checks.items():
            verdict, finding = examine(check)
            print(f"{verdict:<5} {name:<9} {finding}", flush=True)
            if verdict == "FAIL":
                failed.append(name)
    if failed:
        raise DoctorError(f"Mend what failed, as said above: {', '.join(failed)}.")


def _try_libraries_apart() -> str | None:
    """In a process of their own, since a broken one may abort it."""
    result = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True)
    last = result.stdout.rstrip().rpartition("\n")[2]
    if result.returncode < 0 and last:
        return broken(last, str(signal.strsignal(-result.returncode)))
    return (last or result.stderr.strip()) if result.returncode else None


def _try_libraries() -> int:
    """Prints each library's name before it is loaded, and at last any fault."""
    for name in LIBRARIES:
        print(name, flush=True)
        try:
            if name == "onnxruntime":
                import_module("clp_snn_ros.vision.runtime").import_runtime()
            else:
                import_module("clp_snn_ros.learning.jit" if name == "numba" else name)
        except (ModuleNotFoundError, ClpSnnError):
            continue  # The checks that need it will say so.
        except Exception as error:
            print(explain(error))
            return 1
    return 0


class Doctor:
    """The checks. Each says what it found, or raises an error that names the remedy."""

    def __init__(self, args: argparse.Namespace) -> None:
        needs_scene = args.depth_topic or args.boxes_topic or args.map_frame
        given = {name: getattr(args, name) for name in ("backbone", "map_frame", "pose_topic")}
        extractor, learner, *_ = robot_nodes(
            namespace=args.namespace,
            params_file=args.params_file,
            **{name: getattr(args, name) for name in INPUTS},
            overrides={
                "*": {"mode": args.mode or ("scene" if needs_scene else None)},
                "feature_extractor": given,
                "learner": {"memory": args.memory, "backend": args.backend},
            },
        )
        self.namespace = extractor.namespace
        self.topics = extractor.remappings
        self.extractor = ExtractorSettings(
            **{k: v for k, v in extractor.parameters.items() if k in ExtractorSettings.specs()}
        )
        self.learner = LearnerNodeSettings(
            **{k: v for k, v in learner.parameters.items() if k in LearnerNodeSettings.specs()}
        )
        self.resources = ExitStack()
        self.probe: Any = None  # Once ROS works.
        self._rig: Any = None
        self.features: tuple[int, str] | None = None  # Length and identity, once the model ran.

    def ros(self) -> str:
        rclpy_directory()
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        if not (domain.isdecimal() and int(domain) <= 232):
            raise DoctorError(f"ROS_DOMAIN_ID is {domain!r}. Set it to a number from 0 to 232.")
        from clp_snn_ros.client.probe import Probe

        self.probe = self.resources.enter_context(Probe(self.namespace))
        distribution = os.environ.get("ROS_DISTRO") or "from wheels"
        return f"{distribution}, {self.probe.describe()}, Python {sys.version.split()[0]}"

    def messages(self) -> str:
        if not self.probe:
            return Remark("Not tried: they need ROS.")
        from clp_snn_ros import msg

        folder = Path(msg.__file__).parent
        try:
            self.probe.try_messages()
        except Exception as error:  # rosidl and rclpy have several errors for this.
            raise DoctorError(
                f"The messages in {folder} do not load ({error}). In a workspace, run colcon build "
                "and source install/setup.bash. Otherwise delete ~/.cache/clp_snn_ros/interfaces."
            ) from error
        return str(folder)

    def model(self) -> str:
        from clp_snn_ros.scene.detector import Detector
        from clp_snn_ros.vision.backbone import Backbone

        s = self.extractor
        kind = Detector if s.mode == "scene" else Backbone
        model = kind(s.backbone, weights=s.weights, precision=s.precision, threads=s.threads)
        self.features = model.dim, model.identity
        return (
            f"{s.backbone} gives {model.dim} features in {model.precision}, "
            f"on {model.provider} with {plural(model.threads, 'thread')}"
        )

    def rig_checks(self) -> dict[str, Check]:
        """The camera, and whatever else the flags or the parameter file have the extractor read."""
        wanted = {
            "camera": True,
            "info": self.topics.keys() & {"depth", "camera_info"},
            "depth": "depth" in self.topics,
            "boxes": "detector_boxes" in self.topics,
            "map": self.extractor.map_frame,
        }
        return {name: partial(self._check_rig, name) for name, given in wanted.items() if given}

    def _check_rig(self, name: str) -> str:
        if not self.probe:
            return Remark("Not tried: it needs ROS.")
        from clp_snn_ros.cli.doctor_rig import RigChecks

        self._rig = self._rig or RigChecks(self.probe, self.topics, self.extractor)
        return cast(str, getattr(self._rig, name)())

    def memory(self) -> str:
        from clp_snn_ros.memory.compatibility import rebuild_advice
        from clp_snn_ros.memory.storage.file import IN_MEMORY, MemoryFile, check_same_features

        if self.learner.memory == IN_MEMORY:
            return Remark("No file: what is taught is lost when the learner stops.")
        path = Path(self.learner.memory or default_memory_path(self.namespace)).expanduser()
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir() or not folder.is_dir():
            raise DoctorError(f"{path} cannot be a file. Choose another with --memory.")
        for place in filter(Path.exists, (folder, path)):
            if not os.access(place, os.W_OK):
                raise DoctorError(f"{place} is not writable. Mend that, or choose another file.")
        contents = None
        if path.exists():
            with closing(MemoryFile(path)) as file:
                contents = file.read()
        if contents is None:
            return f"Nothing is taught yet. It will be kept in {path}"
        state = contents.state
        if self.learner.mode == "scene" and (advice := rebuild_advice(state.backbone)):
            return Remark(advice)
        if self.features:
            check_same_features(state, *self.features)
        names = plural(len(state.names), "name")
        return f"{path} holds {names} and {plural(len(state.weights), 'prototype')}"

    @staticmethod
    def backend(name: str) -> str:
        from clp_snn_ros.backends.selftest import self_test

        return self_test(name)

    @staticmethod
    def lava_status() -> str:
        from clp_snn_ros.backends.lava.environment import status

        try:
            finding = status()
        except ClpSnnError as error:  # No fault on a robot that does not use it.
            finding = str(error)
        return Remark(f"{finding.rstrip('.')}. Try it with --backend lava.")

    @staticmethod
    def chip_status() -> str:
        return Remark("Needs the chip and Intel's lava-loihi. Try it with --backend loihi2.")


if __name__ == "__main__":
    sys.exit(_try_libraries())
