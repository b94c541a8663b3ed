"""When a view raises a question, and when it joins an open one."""

from dataclasses import dataclass

from clp_snn_ros.settings import Settings, setting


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
class QuestionSettings(Settings):
    max_questions: int = setting(
        20, "Most open questions. The one seen least recently gives way.", within=(1, 1000)
    )
    join_distance: float = setting(
        0.6,
        "A sighting this near an open question joins it, in units of 1 - threshold. "
        "Lower it to keep look-alikes apart, at the cost of more questions.",
        within=(0, 2),
        live=True,
    )
