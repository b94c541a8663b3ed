"""Which features a memory can take."""

from dataclasses import replace
from typing import Protocol

from clp_snn_ros.learning.settings import LearnerSettings
from clp_snn_ros.memory.errors import MemoryFileError

_WINNERS_THRESHOLD = 0.6  # In place of the default, which a crop from another room seldom reaches.


class Taught(Protocol):
    @property
    def dim(self) -> int: ...
    @property
    def backbone(self) -> str: ...


def mode_of(identity: str) -> str:
    """The mode that makes features of this identity; empty if nobody has named them."""
    return identity and ("scene" if "+scene" in identity else "frame")


def rebuild_advice(identity: str) -> str:
    """What a memory with older features would gain from the present ones; empty if nothing."""
    return identity.endswith("+scene1") * (
        "This memory keeps the scene features of version 0.2. The present ones tell an object from "
        "its backdrop and from what hides it, and take half the time for each box. "
        "`clp-snn memory rebuild NEW_FILE` carries over every lesson that has its picture."
    )


def settings_for(identity: str, settings: LearnerSettings) -> LearnerSettings:
    """In scenes the prototypes alone give the name, so 'whitened' stands in for 'learned'."""
    if mode_of(identity) != "scene":
        return settings
    if settings.readout == "winner" and settings.threshold == LearnerSettings.threshold:
        return replace(settings, threshold=_WINNERS_THRESHOLD)
    return replace(settings, readout="whitened") if settings.readout == "learned" else settings


def check_same_features(state: Taught, dim: int, backbone: str) -> None:
    """Refuse features that a memory's prototypes cannot be compared with."""
    are_named = bool(state.backbone and backbone)
    rebuild = "carry its pictures over to a new file with `clp-snn memory rebuild`."
    if are_named and mode_of(state.backbone) != mode_of(backbone):
        raise MemoryFileError(
            f"The memory was taught in {mode_of(state.backbone)} mode, not in "
            f"{mode_of(backbone)} mode. Use that mode, or another memory file, or {rebuild}"
        )
    if state.dim != dim or (are_named and state.backbone != backbone):
        raise MemoryFileError(
            f"The memory was taught with the backbone {state.backbone or '(unnamed)'} "
            f"({state.dim} features), not {backbone or '(unnamed)'} ({dim} features). "
            f"Use that backbone, or another memory file, or {rebuild}"
        )
