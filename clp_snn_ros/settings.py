"""Frozen settings that check themselves. ROS parameters, flags and the docs derive from them."""

import math
import reprlib
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

from clp_snn_ros.errors import ClpSnnError, suggest

T = TypeVar("T")


class SettingError(ClpSnnError, ValueError):
    """A setting is misspelt, of the wrong type, out of range or at odds with another."""


def brief(value: Any) -> str:
    """A value as a message shows it: on one short line, however large it is."""
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of over 30 digits"
    shortener = reprlib.Repr()
    shortener.maxstring, shortener.maxlevel, shortener.maxlist = 60, 1, 5
    return shortener.repr(value)[:120]


def meant(word: str, names: Collection[str]) -> str | None:
    """The name that a word misses by its capitals or by one slip of the finger. A word that only
    adds to a name, as `learner2` or `regions` does, is another name."""
    if word in names:
        return None
    typed = word.lower().replace("-", "_")
    for name in sorted(names):
        if typed == name or (len(name) > 5 and name not in typed and _one_slip(typed, name)):
            return name
    return None


def _one_slip(a: str, b: str) -> bool:
    """Whether a letter is missing, added or changed, or two have changed places."""
    if abs(len(a) - len(b)) > 1:
        return False
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), len(a))
    a, b = a[same:], b[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[:2][::-1] + b[2:]


@dataclass(frozen=True)
class Spec:
    """What one setting means and accepts. Its type is that of its default."""

    default: Any
    doc: str
    choices: tuple[str, ...] = ()
    within: tuple[float, float] = (-math.inf, math.inf)
    live: bool = False
    several: bool = False  # Text that may be given as a list, which is joined with commas.

    @property
    def accepts(self) -> str:
        """The allowed values in words, if the type does not say it all."""
        low, high = self.within
        return ", ".join(self.choices) or (f"{low} to {high}" if math.isfinite(high) else "")

    def check(self, name: str, value: Any) -> Any:
        """The value in the default's type, or an error that says what is wrong with it."""
        if isinstance(self.default, tuple):
            if isinstance(value, str) or not isinstance(value, Sequence):
                raise SettingError(f"{name} must be a list of numbers, not {brief(value)}.")
            return tuple(self._number(name, item, float) for item in value)
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise SettingError(f"{name} must be true or false, not {brief(value)}.")
            return value
        if isinstance(self.default, str):
            if self.several and isinstance(value, list | tuple):
                value = ",".join(self.check(name, item) for item in value)
            if not isinstance(value, str):
                raise SettingError(f"{name} must be text, not {brief(value)}. Put it in quotes.")
            if "\0" in value:
                raise SettingError(f"{name} cannot hold a zero byte, as {brief(value)} does.")
            if self.choices and value not in self.choices:
                raise SettingError(
                    f"{name} cannot be {brief(value)}. {suggest(value, self.choices)}"
                )
            return value
        return self._number(name, value, type(self.default))

    def _number(self, name: str, value: Any, kind: type) -> Any:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise SettingError(f"{name} must be a number, not {brief(value)}.")
        if kind is int and not (isinstance(value, Integral) or float(value).is_integer()):
            raise SettingError(f"{name} must be a whole number, not {brief(value)}.")
        low, high = self.within
        too_long = isinstance(value, int) and abs(value) > sys.float_info.max
        if too_long or not low <= float(value) <= high:
            bounds = f"from {self.accepts}" if self.accepts else "a finite number"
            raise SettingError(f"{name} must be {bounds}, not {brief(value)}.")
        return kind(value)


def setting(
    default: T,
    doc: str,
    *,
    choices: Sequence[str] = (),
    within: tuple[float, float] = (-math.inf, math.inf),
    live: bool = False,
    several: bool = False,
) -> T:
    """Declare a field of a `Settings` class. A `live` one may change while a node runs."""
    spec = Spec(default, doc, tuple(choices), within, live, several)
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
                raise SettingError(f"There is no setting {brief(name)}. {suggest(name, specs)}")
