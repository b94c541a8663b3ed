"""Keeps modules and classes importable under the names that an earlier release gave them."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# Each old module, with the modules that now hold what it held.
MODULES = {
    "bags.messages": "bags.message_types",
    "bench.graph": "bench.running_nodes",
    "console.camera": "console.video_feed",
    "console.connection": "console.page_socket",
    "console.prepared": "console.commands",
    "console.robot": "console.robot_calls",
    "console.signs": "console.alerts",
    "demo.samples": "demo.sample_photos",
    "experiments.asking": "experiments.studies.questions",
    "experiments.bench": "bench",
    "experiments.bench.graph": "bench.running_nodes",
    "experiments.bench.learning": "bench.learning",
    "experiments.bench.seeing": "bench.seeing",
    "experiments.bench.timing": "bench.timing",
    "experiments.comparison_page": "experiments.reports.comparison_page",
    "experiments.data.features": "experiments.data.feature_cache",
    "experiments.datasets": "experiments.data.datasets",
    "experiments.feature_files": "experiments.data.feature_files",
    "experiments.features": "experiments.data.feature_cache",
    "experiments.methods.base": "experiments.methods.method",
    "experiments.open_world": "experiments.studies.open_world",
    "experiments.page": "experiments.reports.page",
    "experiments.plots": "experiments.reports.plots",
    "experiments.protocol": "experiments.data.protocol",
    "experiments.published": "experiments.reports.published",
    "experiments.replay": "experiments.replay_scoring",
    "experiments.replay_page": "experiments.reports.replay_page",
    "experiments.reports.comparison": "experiments.reports.comparison_page",
    "experiments.reports.replay": "experiments.reports.replay_page",
    "experiments.studies.film.trials": "experiments.studies.film.measures",
    "learning.samples": "learning.inputs",
    "memory.database": "memory.storage.database",
    "memory.file": "memory.storage.file",
    "memory.format_1": "memory.storage.format_1",
    "memory.format_2": "memory.storage.format_2",
    "memory.inheritance": "memory.storage.inheritance",
    "memory.learner_rows": "memory.storage.learner_rows",
    "memory.locks": "memory.storage.locks",
    "memory.pictures": "memory.lesson_pictures",
    "memory.replay": "memory.relearning",
    "memory.runs": "memory.label_stream",
    "nodes.base": "ros.managed_node",
    "nodes.camera": "client.frame_sender",
    "nodes.client": "client.robot",
    "nodes.display": "nodes.feature_extractor.display",
    "nodes.frames": "ros.frames",
    "nodes.graph": "launching.graph launching.domain",
    "nodes.health": "ros.health",
    "nodes.image_input": "ros.image_input",
    "nodes.launching": "launching.actions",
    "nodes.memory_services": "nodes.learner.memory_services",
    "nodes.messages": "ros.messages",
    "nodes.newest": "nodes.feature_extractor.worker",
    "nodes.parameter_file": "launching.parameter_file",
    "nodes.parameters": "ros.parameters",
    "nodes.probe": "client.probe",
    "nodes.processes": "launching.processes",
    "nodes.reference": "launching.reference",
    "nodes.settings": "ros.settings",
    "nodes.timed_teaching": "nodes.learner.timed_teaching",
    "nodes.topics": "ros.qos",
    "ros.asking": "nodes.novelty_reporter.reporting",
    "ros.base": "ros.managed_node",
    "ros.client": "client.robot",
    "ros.connection": "client.connection",
    "ros.display": "nodes.feature_extractor.display",
    "ros.extraction": "nodes.feature_extractor",
    "ros.extraction.cues": "nodes.feature_extractor.cues",
    "ros.extraction.depth": "nodes.feature_extractor.depth",
    "ros.extraction.detector": "nodes.feature_extractor.box_input",
    "ros.extraction.frame_mode": "nodes.feature_extractor.frame_extraction",
    "ros.extraction.history": "nodes.feature_extractor.recent_frames",
    "ros.extraction.mode": "nodes.feature_extractor.extraction",
    "ros.extraction.scene_mode": "nodes.feature_extractor.scene_extraction",
    "ros.extraction.targets": "nodes.feature_extractor.targets",
    "ros.frame_sender": "client.frame_sender",
    "ros.goals": "client.goals",
    "ros.lifeline": "ros.node_process",
    "ros.lockstep": "nodes.player.lockstep",
    "ros.lookout": "nodes.supervisor.find_object",
    "ros.markers": "nodes.learner.markers",
    "ros.memory_calls": "client.memory_calls",
    "ros.memory_services": "nodes.learner.memory_services",
    "ros.probe": "client.probe",
    "ros.recognition": "nodes.learner",
    "ros.recognition.frame_mode": "nodes.learner.frame_recognition",
    "ros.recognition.knowledge": "nodes.learner.knowledge",
    "ros.recognition.mode": "nodes.learner.recognition",
    "ros.recognition.scene_mode": "nodes.learner.scene_recognition",
    "ros.recognition.stream": "nodes.learner.stream",
    "ros.scene_calls": "client.scene_calls",
    "ros.timed_teaching": "nodes.learner.timed_teaching",
    "ros.worker": "nodes.feature_extractor.worker",
    "scene.closer": "scene.shortlist",
    "scene.scout": "scene.detector",
    "scene.votes": "scene.tracklet",
    "teaching.file_format": "memory.storage.format_1",
    "teaching.memory": "memory.memory",
    "teaching.memory_file": "memory.storage.file",
    "teaching.questions": "memory.questions",
    "teaching.window": "memory.samples",
    "vision.cores": "vision.affinity",
    "vision.labelled": "sets",
    "vision.labelled.coco": "sets.coco",
    "vision.labelled.folders": "sets.folders",
    "vision.labelled.reading": "sets.reading",
    "vision.labelled.sets": "sets.labelled",
    "vision.labelled.splits": "sets.splits",
    "vision.labelled.tree": "sets.tree",
    "vision.labelled.writing": "sets.writing",
    "vision.labelled.yolo": "sets.yolo",
}
# Old names in those modules.
NAMES = {
    "console.camera.Camera": "VideoFeed",
    "console.connection.Connection": "PageSocket",
    "console.robot.Robot": "RobotCalls",
    "console.signs.Sign": "Alert",
    "console.signs.Signs": "Alerts",
    "experiments.replay_page.Verdict": "Grade",
    "experiments.reports.replay.Verdict": "Grade",
    "memory.replay.Replay": "Relearning",
    "nodes.camera.Camera": "FrameSender",
    "nodes.newest.Newest": "NewestOnlyWorker",
    "ros.extraction.detector.DetectorInput": "BoxInput",
    "ros.extraction.frame_mode.FrameMode": "FrameExtraction",
    "ros.extraction.mode.Mode": "Extraction",
    "ros.extraction.scene_mode.SceneMode": "SceneExtraction",
    "ros.lookout.Lookout": "FindObjectServer",
    "ros.recognition.frame_mode.FrameMode": "FrameRecognition",
    "ros.recognition.mode.Mode": "Recognition",
    "ros.recognition.scene_mode.SceneMode": "SceneRecognition",
    "scene.scout.Scout": "Detector",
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
