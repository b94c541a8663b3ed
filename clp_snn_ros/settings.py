"""Frozen settings that check themselves. ROS parameters, flags and the docs derive from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

from clp_snn_ros.errors import ClpSnnError, suggest

T = TypeVar("T")


class SettingError(ClpSnnError, ValueError):
    """A setting is misspelt, of the wrong type, out of range or at odds with another."""


@dataclass(frozen=True)
class Spec:
    """What one setting means and accepts. Its type is that of its default."""

    default: Any
    doc: str
    choices: tuple[str, ...] = ()
    within: tuple[float, float] = (-math.inf, math.inf)
    live: bool = False

    @property
    def accepts(self) -> str:
        """The allowed values in words, if the type does not say it all."""
        low, high = self.within
        return ", ".join(self.choices) or (f"{low} to {high}" if math.isfinite(high) else "")

    def check(self, name: str, value: Any) -> Any:
        """The value in the default's type, or an error that says what is wrong with it."""
        if isinstance(self.default, tuple):
            if isinstance(value, str) or not isinstance(value, Sequence):
                raise SettingError(f"{name} must be a list of numbers, not {value!r}.")
            return tuple(self._number(name, item, float) for item in value)
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise SettingError(f"{name} must be true or false, not {value!r}.")
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise SettingError(f"{name} must be text, not {value!r}. Put it in quotes.")
            if self.choices and value not in self.choices:
                raise SettingError(f"{name} cannot be {value!r}. {suggest(value, self.choices)}")
            return value
        return self._number(name, value, type(self.default))

    def _number(self, name: str, value: Any, kind: type) -> Any:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise SettingError(f"{name} must be a number, not {value!r}.")
        if kind is int and not (isinstance(value, Integral) or float(value).is_integer()):
            raise SettingError(f"{name} must be a whole number, not {value!r}.")
        low, high = self.within
        if not low <= float(value) <= high:
            raise SettingError(f"{name} must be from {self.accepts}, not {value!r}.")
        return kind(value)


def setting(
    default: T,
    doc: str,
    *,
    choices: Sequence[str] = (),
    within: tuple[float, float] = (-math.inf, math.inf),
    live: bool = False,
) -> T:
    """Declare a field of a `Settings` class. A `live` one may change while a node runs."""
    spec = Spec(default, doc, tuple(choices), within, live)
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Settings:
    """Base of the settings classes, whose fields are declared with `setting`."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {f.name: f.metadata["spec"] for f in fields(cls)}

    @classmethod
    def check_names(cls, names: Sequence[str]) -> None:
        """Refuse a name that is no setting of this class, and offer the nearest that is."""
        specs = cls.specs()
        for name in names:
            if name not in specs:
                raise SettingError(f"There is no setting {name!r}. {suggest(name, specs)}")
