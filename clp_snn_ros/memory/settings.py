"""What a memory can be told."""

from dataclasses import dataclass

from clp_snn_ros.settings import Settings, setting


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
