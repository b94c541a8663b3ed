"""Times in a table of labels, and the units that its headings state."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

SECOND = 10**9
UNIX_TIME = 10**8 * SECOND  # No bag is three years long, and none was recorded before 1973.


@dataclass(frozen=True)
class Unit:
    name: str
    nanoseconds: int  # 0 for frames.
    clock: tuple[int, ...] = ()  # For a clock's notation, the nanoseconds in each of its parts.


FRAMES = Unit("frames", 0)
SECONDS = Unit("seconds", SECOND)

_MINUTE, _HOUR = 60 * SECOND, 3600 * SECOND
_SPELLINGS = {
    Unit("nanoseconds", 1): "ns nsec nsecs nano nanos nanosec nanosecs nanosecond nanoseconds",
    Unit("microseconds", 10**3): "us μs usec usecs micro micros microsecond microseconds",
    Unit("milliseconds", 10**6): "ms msec msecs milli millis millisec millisecond milliseconds",
    SECONDS: "s ss sec secs second seconds sek sekunden secondes seg segundos",
    Unit("minutes", _MINUTE): "mm min mins minute minutes minuten minutos",
    Unit("hours", _HOUR): "h hh hr hrs hour hours",
    FRAMES: "frame frames",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

_NUMBER = r"(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:e[+-]?\d\d?)?"
_TIME = re.compile(rf"\+?((?:\d{{1,4}}:){{0,2}})({_NUMBER}) ?([a-zμ]{{0,12}})")
_GROUPED = re.compile(
    r"\d{1,3}(?P<mark>[.,'’ ])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+"  # noqa: RUF001
    r"|\d{1,3}(?P<gap>['’ ])\d{3}(?:(?P=gap)\d{3})*"  # noqa: RUF001
)
_GROUPS = "the mark in {} could group thousands. Write times without grouping."
_CLOCK = re.compile(r"\b[a-z]+(?: ?: ?[a-z]+){1,3}(?:[.,][a-z0-9]+)?")


def clock_in(heading: str) -> tuple[Unit | None, str]:
    """The notation that a heading such as "Start (min:sec)" states, and the rest of it."""
    for match in _CLOCK.finditer(heading):
        words = re.split(" ?: ?", re.split("[.,]", match[0])[0])
        units = [UNITS.get("min" if word == "m" else word, FRAMES) for word in words]
        clock = tuple(unit.nanoseconds for unit in units)
        if clock in ((_MINUTE, SECOND), (_HOUR, _MINUTE), (_HOUR, _MINUTE, SECOND)):
            return Unit(":".join(words), clock[-1], clock), heading.replace(match[0], " ")
    return None, heading


def is_time(cell: str) -> bool:
    return _match(cell) is not None


def check_marks(cells: Collection[str]) -> None:
    """Beside 4.5, the comma in 1,250 may group thousands, and so may the point beside 4,5."""
    for decimal, other in (".,", ",."):
        if any(re.fullmatch(rf"\d+[{decimal}]\d\d?", cell) for cell in cells):
            for cell in sorted(cells):
                if re.fullmatch(rf"[1-9]\d{{0,2}}[{other}]\d{{3}}", cell):
                    raise ValueError(_GROUPS.format(cell))


def parse_time(cell: str, unit: Unit | None, *, point_is_decimal: bool = True) -> int:
    """Nanoseconds, or the number of a frame. Without a unit, Unix time is known by its size."""
    if not (match := _match(cell)):
        raise ValueError(f"{cell[:40]!r} is not a time. Write seconds, as in 12.5 or 1:02.5.")
    parts = [Decimal(part) for part in (*match[1].split(":")[:-1], match[2])]
    own = UNITS.get(match[3])
    if unit and unit.nanoseconds < SECOND and not own:
        marks = "," if point_is_decimal else ".,"
        if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", cell):
            raise ValueError(_GROUPS.format(cell))
    if FRAMES in (unit, own):
        if unit != FRAMES or own not in (None, FRAMES) or parts[1:] or parts[0] != int(parts[0]):
            raise ValueError(f"{cell!r} does not fit its column. Frames go by whole numbers.")
        return int(parts[0])
    if len(parts) > 1:
        return round(_on_clock(parts, own or unit, cell))
    if unit and unit.clock and not own and parts[0]:
        raise ValueError(f"{cell!r} is not written as {unit.name}, as its heading says.")
    if stated := own or unit:
        if parts[0] < UNIX_TIME:
            return round(parts[0] * stated.nanoseconds)
        return round(parts[0])  # As a bag stores it, whatever the heading says.
    scales = (scale for scale in (1, 10**3, 10**6) if parts[0] * scale >= UNIX_TIME)
    return round(parts[0] * next(scales, SECOND))


def _on_clock(parts: list[Decimal], unit: Unit | None, cell: str) -> Decimal:
    clock: tuple[int, ...] = (_HOUR, _MINUTE, SECOND)[-len(parts) :]
    if unit and len(unit.clock) == 2:
        clock = unit.clock
    elif unit and unit.nanoseconds == _HOUR:
        clock = (_HOUR, _MINUTE, SECOND)[: len(parts)]
    if unit and (unit.nanoseconds < SECOND or len(clock) != len(parts)):
        raise ValueError(f"{cell!r} is not written in {unit.name}, as its heading says.")
    if any(part >= 60 for part in parts[1:]):
        raise ValueError(f"{cell!r} is not a time: a part after a colon must be under 60.")
    return sum((part * scale for part, scale in zip(parts, clock, strict=True)), Decimal())


def _match(cell: str) -> re.Match[str] | None:
    """A lone comma or point is the decimal mark. Another mark before it groups thousands."""
    text = unicodedata.normalize("NFKC", cell[:80]).lower().removeprefix("'")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"] or grouped["gap"], "")
    match = _TIME.fullmatch(text.replace(",", "."))
    return match if match and len(cell) <= 80 and (not match[3] or match[3] in UNITS) else None
