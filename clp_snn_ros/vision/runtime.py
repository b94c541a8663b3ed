"""ONNX Runtime: the one place that imports it and opens its sessions."""

import ctypes
import os
import platform
import sys
import weakref
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from clp_snn_ros.vision import affinity
from clp_snn_ros.vision.catalogue import BackboneError

Inputs = Mapping[str, NDArray[Any]]

CPU = "CPU"
_GPUS = ("CUDA", "MIGraphX", "ROCM")
_SUFFIX = "ExecutionProvider"
_MOST_THREADS = 4  # One frame is a small job, and a robot has other work for its cores.
_PRESENT_CORES = Path("/sys/devices/system/cpu/present")
_ONLINE_CORES = Path("/sys/devices/system/cpu/online")
# The ONNX model y = Identity(x), for one float.
_SMALLEST_GRAPH = (
    b'\x08\x08:7\n\x10\n\x01x\x12\x01y"\x08Identity\x12\x01gZ\x0f\n\x01x\x12\n\n\x08\x08\x01\x12'
    b"\x04\n\x02\x08\x01b\x0f\n\x01y\x12\n\n\x08\x08\x01\x12\x04\n\x02\x08\x01B\x04\n\x00\x10\x11"
)
_SESSIONS: "weakref.WeakSet[Any]" = weakref.WeakSet()


def _keep_sessions_for_good() -> None:
    """A forked child lacks a session's threads, and would wait for them as it frees the session."""
    for session in _SESSIONS:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(session))


os.register_at_fork(after_in_child=_keep_sessions_for_good)


def import_runtime() -> Any:
    """The module `onnxruntime`, with its telemetry off unless ORT_DISABLE_TELEMETRY is 0."""
    if sys.modules.get("onnxruntime") is None:
        _refuse_offline_cores()
    wanted = os.environ.get("ORT_DISABLE_TELEMETRY") == "0"
    if not wanted:
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    if not wanted:  # All that is left to do if the application has imported it first.
        onnxruntime.disable_telemetry_events()
    return onnxruntime


def installed_builds() -> dict[str, str]:
    """The version of each distribution that holds the module. Two overwrite each other's files."""
    builds: dict[str, str] = {}
    for name in ("onnxruntime", "onnxruntime-gpu", "onnxruntime-migraphx", "onnxruntime-rocm"):
        for found in metadata.distributions(name=name):
            builds.setdefault(name, found.version)
    return builds


def choose_provider() -> tuple[str, str]:
    """A GPU's provider if one loads, or else the processor's. Also why a GPU is not used."""
    runtime = import_runtime()
    listed = [gpu for gpu in _GPUS if gpu + _SUFFIX in runtime.get_available_providers()]
    for gpu in listed:
        try:
            if Session(_SMALLEST_GRAPH, threads=1, provider=gpu).provider == gpu:
                return gpu, ""
        except Exception:  # Most often it falls back to the processor, but it may raise anything.
            continue
    if listed:
        return CPU, (
            f"ONNX Runtime's {listed[0]} provider does not load, so the processor is used. "
            "Check that its version suits the GPU's driver and libraries."
        )
    if len(builds := installed_builds()) > 1:
        return CPU, (
            f"{' and '.join(builds)} have overwritten each other, so the processor is used. "
            "Uninstall both, and install only the one for the GPU."
        )
    return CPU, ""


class Session:
    """A graph that is ready to run. Threads may share it.

    Args:
        graph: An ONNX file, or its bytes.
        threads: Processor threads for one run. With 0, one for each core, up to four.
        provider: The one to ask for. The attribute of this name is the one in use.
    """

    def __init__(self, graph: Path | bytes, *, threads: int = 0, provider: str = CPU) -> None:
        runtime = import_runtime()
        self.threads = threads or min(affinity.affordable(), _MOST_THREADS)
        self._own_cores, *pool_cores = affinity.share_out(self.threads) or [[]]
        options = runtime.SessionOptions()
        options.intra_op_num_threads = self.threads
        options.log_severity_level = 4  # Errors are raised too, and one telling is enough.
        # Threads stay awake between the operators of one frame, and sleep once it is done.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        if pool_cores:  # ONNX Runtime counts cores from 1.
            shares = ";".join(",".join(str(core + 1) for core in share) for share in pool_cores)
            options.add_session_config_entry("session.intra_op_thread_affinities", shares)
        providers = [name + _SUFFIX for name in dict.fromkeys([provider, CPU])]
        self._session = runtime.InferenceSession(graph, options, providers=providers)
        _SESSIONS.add(self._session)

    @property
    def provider(self) -> str:
        return str(self._session.get_providers()[0]).removesuffix(_SUFFIX)

    def run(self, inputs: Inputs, outputs: Sequence[str] | None = None) -> list[NDArray[Any]]:
        with affinity.confined_to(self._own_cores):
            return list(self._session.run(outputs, inputs))


def _refuse_offline_cores() -> None:
    """On ARM, releases 1.21 to 1.24 abort the process as they read the list of cores."""
    if platform.machine() != "aarch64" or not _ONLINE_CORES.exists():
        return
    if _ONLINE_CORES.read_text() == _PRESENT_CORES.read_text():
        return
    version = installed_builds().get("onnxruntime", "")  # Builds for a GPU may lack the assertion.
    if version.startswith(("1.21.", "1.22.", "1.23.", "1.24.")):
        raise BackboneError(
            f"ONNX Runtime {version} aborts on ARM while some cores are offline, as they are here. "
            "Choose a power mode with all cores (on a Jetson, see nvpmodel), or run: "
            f"{sys.executable} -m pip install 'onnxruntime<1.21'"
        )
