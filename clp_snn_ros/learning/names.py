"""Names of objects: text in any script, compared without regard to case or spacing."""

import unicodedata
from collections.abc import Iterable
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from clp_snn_ros.errors import ClpSnnError

MAX_NAME_LENGTH = 100

# A name comes back as it was taught: text, or an int. `Any` spares those who teach text a cast.
Name: TypeAlias = str | Any

# What "ignore" teaches. `clean_name` refuses control characters, so nobody can type it.
BACKGROUND = "\x01background"

# Control characters, lone surrogates, and overrides that would reverse the text around a name.
_REFUSED_CATEGORIES = {"Cc", "Cs"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
# Keyboards and autocorrection differ in which apostrophe, quotation mark or dash they write.
_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("\u2018\u2019\u201b\u02bc\u00b4\u2032`", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
)


class NamingError(ClpSnnError, ValueError):
    """A name is not acceptable, not known, or already taken."""


def clean_name(text: str) -> str:
    """The name as it is stored and shown: composed, trimmed and singly spaced."""
    if not isinstance(text, str):
        raise NamingError(f"A name must be text, not {type(text).__name__}.")
    name = unicodedata.normalize("NFC", " ".join(text[: 10 * MAX_NAME_LENGTH].split()))
    if len(name) > MAX_NAME_LENGTH or len(text) > 10 * MAX_NAME_LENGTH:
        raise NamingError(f"A name may have {MAX_NAME_LENGTH} characters, not {len(text)}.")
    if any(unicodedata.category(c) in _REFUSED_CATEGORIES for c in name) or (
        _DIRECTION_OVERRIDES & set(name)
    ):
        raise NamingError(f"The name {name!r} holds a control character. Type it again.")
    if not name_key(name):
        raise NamingError("A name cannot be empty.")
    return name


def name_key(name: str) -> str:
    """Equal for two spellings of one name, such as "Mug", "mug " and "MUG"."""
    name = name.translate(_PLAIN_MARKS)
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return " ".join("".join(c for c in folded if unicodedata.category(c) != "Cf").split())


def as_name(label: object) -> Name:
    """A label as plain `str` or `int`, whichever library's type it comes in."""
    if isinstance(label, str):
        return BACKGROUND if label == BACKGROUND else clean_name(label)
    if isinstance(label, bool) or not isinstance(label, Integral):
        raise NamingError(f"A name must be text or one integer, not {type(label).__name__}.")
    if abs(int(label)) >= 10 ** (MAX_NAME_LENGTH - 1):
        raise NamingError(f"An integer name must have under {MAX_NAME_LENGTH} digits.")
    return int(label)


class Names:
    """The known names, numbered from 0, each in the spelling that was taught first."""

    def __init__(self, names: Iterable[str] = (), integers: Iterable[str] = ()) -> None:
        integers = set(integers)
        self.spellings: list[Name] = [int(name) if name in integers else name for name in names]
        self._reindex()

    def find(self, text: Name) -> int | None:
        """The number of a name, or None if it is acceptable but not known."""
        if type(text) in (str, int) and (number := self._by_spelling.get(text)) is not None:
            return number
        name = as_name(text)
        number = self._by_key.get(name_key(str(name)))
        if number is not None and type(self.spellings[number]) is not type(name):
            raise NamingError(
                f"{name!r} would be mistaken for the known name {self.spellings[number]!r}. "
                "Give it always as text, or always as an integer."
            )
        return number

    def checked(self, labels: object, count: int) -> list[Name | None]:
        """One acceptable label or None for each of `count` samples, from as many or from one."""
        is_one = isinstance(labels, str | bytes) or not np.iterable(labels)
        each: list[Any] = [labels] * count if is_one else list(labels)  # type: ignore[call-overload]
        if len(each) != count:
            raise NamingError(f"There are {count} samples and {len(each)} labels.")
        trial = Names(*self.as_text())
        for row, label in enumerate(each):
            try:
                if label is not None and trial.find(label) is None:
                    trial.add(label)
            except NamingError as error:
                raise NamingError(f"Label {row}: {error}") from None
        return each

    def add(self, text: Name) -> int:
        name, number = as_name(text), len(self.spellings)
        self._by_spelling[name] = self._by_key[name_key(str(name))] = number
        self.spellings.append(name)
        return number

    def respell(self, number: int, text: Name) -> None:
        self.spellings[number] = clean_name(text) if isinstance(text, str) else as_name(text)
        self._reindex()

    def remove(self, number: int) -> None:
        """Drop a name. Those after it move down by one."""
        del self.spellings[number]
        self._reindex()

    def as_text(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """All names, and those that are integers: what the constructor takes."""
        integers = (name for name in self.spellings if not isinstance(name, str))
        return tuple(map(str, self.spellings)), tuple(map(str, integers))

    def _reindex(self) -> None:
        self._by_spelling = {name: number for number, name in enumerate(self.spellings)}
        self._by_key = {name_key(str(name)): number for name, number in self._by_spelling.items()}
