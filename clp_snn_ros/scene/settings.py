"""How a stream of frames is searched."""

from dataclasses import dataclass

from clp_snn_ros.settings import Settings, setting


@dataclass(frozen=True)
class FollowingSettings(Settings):
    search_every: int = setting(
        3,
        "Scene mode: frames from one search to the next while the picture changes.",
        within=(1, 60),
        live=True,
    )
    find_unknown: bool = setting(
        True, "Scene mode: also look for objects that nobody has taught.", live=True
    )
