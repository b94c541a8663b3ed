"""What a memory can be told."""

from dataclasses import dataclass

from clp_snn_ros.settings import SettingError, Settings, setting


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


@dataclass(frozen=True)
class SharingSettings(Settings):
    robot_name: str = setting(
        "", "The name that its lessons bear on other robots. Empty: the host's and the namespace."
    )
    peers: str = setting(
        "",
        "Namespaces of the learners to share lessons with, as a list or separated by commas. "
        "Each may teach, rename and erase here.",
        several=True,
    )


@dataclass(frozen=True)
class LessonSettings(Settings):
    keep_pictures: bool = setting(True, "Keep pictures of lessons and questions in the file.")
    max_lessons: int = setting(
        10_000, "Most lessons. Past it, old ones of one object are joined.", within=(10, 100_000)
    )
    max_views: int = setting(
        40_000,
        "Most feature vectors kept for repairs. Past it, the largest lessons are thinned.",
        within=(10, 10_000_000),
    )
    max_picture_megabytes: float = setting(
        200.0,
        "Most that lessons' whole frames may take. Past it, the oldest keep only a thumbnail.",
        within=(0, 100_000),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_views < self.max_lessons:
            raise SettingError("max_views cannot be below max_lessons: each lesson keeps a view.")
