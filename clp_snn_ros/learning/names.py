"""Names of objects: text in any script, compared without regard to case or spacing."""

import unicodedata

from clp_snn_ros.errors import ClpSnnError

MAX_NAME_LENGTH = 100

# What "ignore" teaches. `clean_name` refuses control characters, so nobody can type it.
BACKGROUND = "\x01background"

# Control characters, lone surrogates, and overrides that would reverse the text around a name.
_REFUSED_CATEGORIES = {"Cc", "Cs"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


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
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return " ".join("".join(c for c in folded if unicodedata.category(c) != "Cf").split())


class Names:
    """The known names, numbered from 0, each in the spelling that was taught first."""

    def __init__(self, names: tuple[str, ...] = ()) -> None:
        self.spellings = list(names)
        self._reindex()

    def find(self, text: str) -> int | None:
        """The number of a name, or None if it is acceptable but not known."""
        number = self._by_spelling.get(text) if isinstance(text, str) else None
        if number is not None or text == BACKGROUND:
            return number
        return self._by_key.get(name_key(clean_name(text)))

    def add(self, text: str) -> int:
        name = text if text == BACKGROUND else clean_name(text)
        number = self._by_spelling[name] = self._by_key[name_key(name)] = len(self.spellings)
        self.spellings.append(name)
        return number

    def respell(self, number: int, text: str) -> None:
        self.spellings[number] = clean_name(text)
        self._reindex()

    def remove(self, number: int) -> None:
        """Drop a name. Those after it move down by one."""
        del self.spellings[number]
        self._reindex()

    def _reindex(self) -> None:
        self._by_spelling = {name: number for number, name in enumerate(self.spellings)}
        self._by_key = {name_key(name): number for name, number in self._by_spelling.items()}
