"""Which features a memory can take."""

from typing import Protocol

from clp_snn_ros.memory.errors import MemoryFileError


class Taught(Protocol):
    @property
    def dim(self) -> int: ...
    @property
    def backbone(self) -> str: ...


def mode_of(identity: str) -> str:
    """The mode that makes features of this identity; empty if nobody has named them."""
    return identity and ("scene" if "+scene" in identity else "frame")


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
