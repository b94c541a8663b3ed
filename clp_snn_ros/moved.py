"""Keeps modules and classes importable under the names that an earlier release gave them."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# Each old module, with the modules that now hold what it held.
MODULES = {
    "console.camera": "console.video_feed",
    "console.signs": "console.alerts",
    "experiments.asking": "experiments.studies.questions",
    "experiments.bench": "bench",
    "experiments.bench.graph": "bench.graph",
    "experiments.bench.learning": "bench.learning",
    "experiments.bench.seeing": "bench.seeing",
    "experiments.bench.timing": "bench.timing",
    "experiments.comparison_page": "experiments.reports.comparison",
    "experiments.datasets": "experiments.data.datasets",
    "experiments.feature_files": "experiments.data.feature_files",
    "experiments.features": "experiments.data.features",
    "experiments.open_world": "experiments.studies.open_world",
    "experiments.page": "experiments.reports.page",
    "experiments.plots": "experiments.reports.plots",
    "experiments.protocol": "experiments.data.protocol",
    "experiments.published": "experiments.reports.published",
    "experiments.replay_page": "experiments.reports.replay",
    "nodes.base": "ros.base",
    "nodes.camera": "ros.frame_sender",
    "nodes.client": "ros.client",
    "nodes.display": "ros.display",
    "nodes.frames": "ros.frames",
    "nodes.graph": "launching.graph launching.domain",
    "nodes.health": "ros.health",
    "nodes.image_input": "ros.image_input",
    "nodes.launching": "launching.actions",
    "nodes.memory_services": "ros.memory_services",
    "nodes.messages": "ros.messages",
    "nodes.newest": "ros.worker",
    "nodes.parameter_file": "launching.parameter_file",
    "nodes.parameters": "ros.parameters",
    "nodes.probe": "ros.probe",
    "nodes.processes": "launching.processes",
    "nodes.reference": "launching.reference",
    "nodes.settings": "ros.settings",
    "nodes.timed_teaching": "ros.timed_teaching",
    "nodes.topics": "ros.qos",
    "teaching.file_format": "memory.format_1",
    "teaching.memory": "memory.memory",
    "teaching.memory_file": "memory.file",
    "teaching.questions": "memory.questions",
    "teaching.window": "memory.samples",
}
# Old names in those modules.
NAMES = {
    "console.camera.Camera": "VideoFeed",
    "console.signs.Sign": "Alert",
    "console.signs.Signs": "Alerts",
    "nodes.camera.Camera": "FrameSender",
    "nodes.newest.Newest": "NewestOnlyWorker",
    "teaching.window.Window": "RecentSamples",
}

_PACKAGE = "clp_snn_ros."


class MovedModules:
    """An import hook. An old module is a stand-in that looks each name up in its successors."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix(_PACKAGE)
        if old == name or old not in MODULES:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PACKAGE)
        homes = [import_module(_PACKAGE + home) for home in MODULES[old].split()]

        def look_up(name: str) -> Any:
            if name == "__all__":
                return [key for home in homes for key in vars(home) if not key.startswith("_")]
            new = NAMES.get(f"{old}.{name}", name)
            for home in homes:
                if not name.startswith("__") and hasattr(home, new):
                    return getattr(home, new)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module).update(__getattr__=look_up, __doc__=homes[0].__doc__)

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        home = _PACKAGE + MODULES[name.removeprefix(_PACKAGE)].split()[0]
        return compile(f"import runpy; runpy.run_module({home!r}, None, '__main__')", name, "exec")
