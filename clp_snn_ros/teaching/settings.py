"""When a view raises a question."""

from dataclasses import dataclass

from clp_snn_ros.memory.settings import QuestionSettings
from clp_snn_ros.settings import Settings, setting

__all__ = ["AskingSettings", "QuestionSettings", "SightingSettings"]


@dataclass(frozen=True)
class SightingSettings(Settings):
    steady_time: float = setting(
        0.5, "Seconds that a view must hold before it raises a question.", within=(0, 10), live=True
    )
    steady_frames: int = setting(
        4, "Frames that a view must hold for as well.", within=(1, 300), live=True
    )
    min_sharpness: float = setting(
        0.5, "Sharpness below which a frame counts as blurred.", within=(0, 1), live=True
    )
    max_drift: float = setting(
        0.08,
        "Share of the frame that the scene may move by while it holds.",
        within=(0, 10),
        live=True,
    )


@dataclass(frozen=True)
class AskingSettings(Settings):
    question_interval: float = setting(
        3.0, "Scene mode: least seconds between two new questions.", within=(0, 3600), live=True
    )
