"""Every node's parameters. Defaults, checks, descriptions and the docs all come from here."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.settings import LessonSettings, SharingSettings
from clp_snn_ros.scene.settings import FollowingSettings
from clp_snn_ros.settings import SettingError, Settings, setting
from clp_snn_ros.teaching.settings import AskingSettings, QuestionSettings, SightingSettings

DEFAULT_NAMESPACE = "clp_snn"
MAX_TEACH_DURATION = 30.0
WHOLE_FRAME = (0.0, 0.0, 1.0, 1.0)


@dataclass(frozen=True)
class NodeSettings(Settings):
    autostart: bool = setting(True, "Configure and activate without a lifecycle manager.")


@dataclass(frozen=True)
class ModeSettings(Settings):
    mode: str = setting(
        "frame",
        "frame: one object fills the picture. scene: find each object in it. "
        "The same for all nodes.",
        choices=("frame", "scene"),
    )


@dataclass(frozen=True)
class MapSettings(Settings):
    map_frame: str = setting(
        "", "Scene mode: keep a map of objects in this frame, whose z is up. Empty: none."
    )


@dataclass(frozen=True)
class ExtractorSettings(MapSettings, FollowingSettings, ModeSettings, NodeSettings):
    backbone: str = setting("dinov2_small", "A backbone's name, or a local file or folder.")
    weights: str = setting("", "Local weights for the named backbone. Empty: download them.")
    precision: str = setting(
        "auto", "Arithmetic of the backbone.", choices=("auto", "int8", "float32")
    )
    threads: int = setting(0, "Threads for the backbone. 0: choose.", within=(0, 256))
    region: tuple[float, ...] = setting(
        WHOLE_FRAME,
        "Part of the frame to look at: left, top, width, height, as shares.",
        within=(0.0, 1.0),
        live=True,
    )
    camera_timeout: float = setting(
        5.0, "Seconds without a frame before a warning. 0: never.", within=(0, 3600), live=True
    )
    view_rate: float = setting(
        10.0, "Most frames a second on the view topic.", within=(0.1, 60.0), live=True
    )
    lockstep: bool = setting(
        False, "Scene mode: search every frame before it is answered, as in replay."
    )
    pose_topic: str = setting(
        "",
        "Topic with the camera's pose in the map, as PoseStamped, PoseWithCovarianceStamped or "
        "Odometry. Empty: ask tf2.",
    )
    rectification: str = setting(
        "auto",
        "Whether the image is raw or rectified, for positions. auto: judge by its topic.",
        choices=("auto", "raw", "rectified"),
        live=True,
    )
    depth_unit: float = setting(
        0.0,
        "Metres for each unit of depth. 0: 0.001 for integers, and 1 for floats.",
        within=(0.0, 10.0),
        live=True,
    )
    check_alignment: bool = setting(
        True, "Refuse depth and camera_info whose frame_id is not that of the image.", live=True
    )
    detector_size: tuple[float, ...] = setting(
        (0.0, 0.0),
        "Width and height of the picture that a detector's boxes refer to. 0: the image's.",
        within=(0.0, 65536.0),
        live=True,
    )
    detector_fit: str = setting(
        "stretch",
        "How the detector fitted the image into detector_size.",
        choices=("stretch", "crop", "pad", "pad_corner"),
        live=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.region) != 4:
            raise SettingError("region takes four numbers: left, top, width and height.")
        left, top, width, height = self.region
        if min(width, height) < 0.01 or max(left + width, top + height) > 1.000001:
            raise SettingError(f"region {list(self.region)} is too small, or leaves the frame.")
        if len(self.detector_size) != 2 or any(self.detector_size) != all(self.detector_size):
            raise SettingError("detector_size takes a width and a height, or two zeros.")


@dataclass(frozen=True)
class LearnerNodeSettings(
    MapSettings,
    SharingSettings,
    LessonSettings,
    QuestionSettings,
    LearnerSettings,
    ModeSettings,
    NodeSettings,
):
    threshold: float = setting(
        0.0,
        "Cosine similarity below which a sample is novel. 0: the backbone's own.",
        within=(0.0, 1.0),
        live=True,
    )
    memory: str = setting(
        "", "The memory file. Empty: one for each namespace under ROS_HOME. ':memory:': none."
    )
    learning: bool = setting(True, "Learn and ask. If false, only recognise.", live=True)
    smoothing: int = setting(
        5,
        "Frames that a label is smoothed over, or in scene mode the crops that a track's name "
        "rests on. 1: each frame or search stands by itself.",
        within=(1, 100),
    )
    window: int = setting(
        3000, "Recent frames that a late label can still be applied to.", within=(1, 100_000)
    )
    all_candidates: bool = setting(
        False, "Scene mode: report every box of a search, however unsure, to score a ranking."
    )

    def for_learner(self, backbone_threshold: float) -> LearnerSettings:
        values = {name: getattr(self, name) for name in LearnerSettings.specs()}
        values["threshold"] = self.threshold or backbone_threshold
        return LearnerSettings(**values)


@dataclass(frozen=True)
class SupervisorSettings(ModeSettings, NodeSettings):
    wait_for_labels: bool = setting(
        False, "Reward a frame only when its label has come, as in replay."
    )
    teach_duration: float = setting(
        3.0,
        "Seconds of timed teaching, if the goal gives none.",
        within=(0.1, MAX_TEACH_DURATION),
        live=True,
    )


@dataclass(frozen=True)
class ReporterSettings(AskingSettings, SightingSettings, ModeSettings, NodeSettings):
    pass


@dataclass(frozen=True)
class ConsoleSettings(NodeSettings):
    host: str = setting("127.0.0.1", "Address to listen on. Any but loopback needs a token.")
    port: int = setting(
        0, "Port to listen on. 0: a free one, 8710 in the default namespace.", within=(0, 65535)
    )
    token_file: str = setting(
        "", "File with the token that operators must give. Empty: one is made if it is needed."
    )
    aliases: str = setting(
        "", "Other host names that operators use, separated by commas. Any needs a token."
    )
    map_topic: str = setting("/map", "OccupancyGrid to draw under the plan of places. Empty: none.")


@dataclass(frozen=True)
class PlayerSettings(MapSettings, ModeSettings):
    bag: str = setting("", "The bag to play.")
    out: str = setting("", "Folder for the report.")
    topic: str = setting("", "The bag's image topic. Empty: the one obvious choice.")
    labels: str = setting("", "CSV file of time spans and names.")
    depth_topic: str = setting("", "For a map: the bag's depth. Empty: that in the image's frame.")
    camera_info_topic: str = setting("", "For a map: the bag's camera info. Empty: likewise.")
    pose_topic: str = setting("", "For a map: the camera's poses. Empty: the bag's transforms.")
    rate: float = setting(
        0.0, "Speed as a multiple of the bag's own. 0: as fast as it goes.", within=(0.0, 1000.0)
    )


SETTINGS: dict[str, type[Settings]] = {
    "feature_extractor": ExtractorSettings,
    "learner": LearnerNodeSettings,
    "supervisor": SupervisorSettings,
    "novelty_reporter": ReporterSettings,
    "console": ConsoleSettings,
    "player": PlayerSettings,
}


def default_memory_path(namespace: str) -> Path:
    """Each namespace has a file of its own, so that two robots on one machine do not mix."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return home / "clp_snn" / f"{namespace.strip('/').replace('/', '.') or '_'}.db"


def absolute_name(name: str, kind: str = "namespace") -> str:
    """A ROS namespace or topic, checked and with its leading slash."""
    absolute = f"/{name.strip('/')}"
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", absolute, re.ASCII):
        raise SettingError(f"{name!r} is not a ROS {kind}. Use letters, digits, _ and /.")
    return absolute
