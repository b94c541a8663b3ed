"""YAML as ROS reads it in a parameter file, which is not as a YAML library does.

rcl_yaml_param_parser walks the parser's events. It merges keys that repeat, and it types a
value with C's `strtoll` and `strtod`: 5e-2 is a number, and a date or `null` is text.
"""

import math
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from clp_snn_ros.settings import SettingError
from clp_snn_ros.text import EncodingError, decode_text

KEY = "ros__parameters"
MAX_DEPTH = 40
MAX_ITEMS = 200_000  # Keys and values, with those that aliases repeat.
MAX_NAME_LENGTH = 1000

_TRUE = {"Y", "y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON"}
_FALSE = {"N", "n", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF"}
_INTEGER = re.compile(r"([-+]?)(?:0[xX]([0-9a-fA-F]+)|(0[0-7]*)|([1-9][0-9]{0,18}))")
_DECIMAL = re.compile(r"[-+]?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?", re.I)
_HEXADECIMAL = re.compile(r"[-+]?0x([0-9a-f]+(?:\.[0-9a-f]*)?|\.[0-9a-f]+)(?:p[-+]?[0-9]+)?", re.I)
_NOT_FINITE = re.compile(r"(?i:[-+]?(?:inf|infinity|nan))|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")


class Item(NamedTuple):
    """Text, a list of items, or a tuple of keys with their items."""

    content: Any
    line: int
    literal: bool = False  # Text that is in quotes, or tagged as text.
    size: int = 1
    depth: int = 0


def read_sections(data: bytes) -> dict[str, dict[str, Item]]:
    """The parameters under each name of a node. Nested names are joined, and the sections are in
    the order in which each was first met, in which ROS applies them."""
    sections: dict[str, dict[str, Item]] = {}
    for document in _documents(data):
        for name, parameters in _sections(document, ""):
            sections.setdefault(name, {}).update(_flattened(parameters, ""))
    return sections


def value_of(item: Item) -> Any:
    if isinstance(item.content, list):
        return [value_of(element) for element in item.content]
    if isinstance(item.content, tuple):
        return {key: value_of(element) for key, element in item.content}
    return item.content if item.literal else _typed(item.content)


def _typed(text: str) -> Any:
    if text in _TRUE or text in _FALSE:
        return text in _TRUE
    number = text.lstrip(" \t\n\v\f\r")
    if match := _INTEGER.fullmatch(number):
        sign, *digits = match.groups()
        whole = next(int(sign + d, base) for d, base in zip(digits, (16, 8, 10), strict=True) if d)
        if -(2**63) <= whole < 2**63:
            return whole
    if _NOT_FINITE.fullmatch(number):
        return float(number.replace(".", ""))
    for pattern, parse in ((_DECIMAL, float), (_HEXADECIMAL, float.fromhex)):
        if match := pattern.fullmatch(number):
            try:
                real = parse(number)
            except OverflowError:
                break
            if not match[1].strip("0.") or sys.float_info.min <= abs(real) < math.inf:
                return real
    return text or None


def _documents(data: bytes) -> Iterator[Item]:
    try:
        events = yaml.parse(decode_text(data), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        composer = _ItemBuilder(events)
        for event in events:
            if isinstance(event, yaml.NodeEvent) and (document := composer.item(event)).content:
                yield document
    except EncodingError as error:
        raise SettingError(str(error)) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, SettingError):
            raise
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        place = f" on line {mark.line + 1}" if mark else ""
        cause = problem or getattr(error, "reason", "a character is not allowed")
        raise SettingError(f"It is not valid YAML{place}: {cause[:100]}.") from None


class _ItemBuilder:
    """Builds items from events, and stops as soon as they grow past the limits."""

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str | None, Item] = {}
        self._size = 0

    def item(self, event: Any, level: int = 0) -> Item:
        line, before = event.start_mark.line + 1, self._size
        if isinstance(event, yaml.AliasEvent):
            if not (item := self._anchors.get(event.anchor)):
                raise SettingError(f"line {line}: no anchor above it has the name of this alias.")
            self._grow(item.size, level + item.depth, line)
            return item
        self._grow(1, level, line)
        if isinstance(event, yaml.ScalarEvent):
            self._grow(len(event.value) // 100, level, line)
            literal = event.style in ("'", '"') or event.tag == "tag:yaml.org,2002:str"
            item = Item(event.value, line, literal, self._size - before)
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self.item(child, level + 1))
            content = children if isinstance(event, yaml.SequenceStartEvent) else _pairs(children)
            depth = 1 + max((child.depth for child in children), default=0)
            item = Item(content, line, False, self._size - before, depth)
        self._anchors[event.anchor] = item
        return item

    def _grow(self, items: int, depth: int, line: int) -> None:
        self._size += items
        if self._size > MAX_ITEMS or depth > MAX_DEPTH:
            raise SettingError(
                f"line {line}: with its aliases written out, a file may hold {MAX_ITEMS:,} "
                f"values, nested {MAX_DEPTH} deep."
            )


def _pairs(children: list[Item]) -> tuple[tuple[str, Item], ...]:
    """Keys with their items. Those that `<<` merges in yield to the mapping's own."""
    own = []
    merged: dict[str, Item] = {}
    for key, item in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.content, str) or not key.content:
            raise SettingError(f"line {key.line}: expected a name before the colon.")
        if key.content == "<<" and not key.literal:
            for source in reversed(item.content) if isinstance(item.content, list) else [item]:
                merged |= dict(source.content if isinstance(source.content, tuple) else ())
        else:
            own.append((key.content, item))
    names = {name for name, _ in own}
    return (*(pair for pair in merged.items() if pair[0] not in names), *own)


def _sections(item: Item, name: str) -> Iterator[tuple[str, Item]]:
    if not isinstance(item.content, tuple):
        raise SettingError(f"line {item.line}: expected a node's name, and under it {KEY}.")
    for key, child in item.content:
        if not key.startswith(KEY):
            yield from _sections(child, _joined(name, "/", key.rstrip("/") or "/", child))
        elif not name:
            raise SettingError(f"line {item.line}: expected a node's name, or /**, above {KEY}.")
        elif isinstance(child.content, tuple) or not child.content:
            yield name, child
        else:
            raise SettingError(f"line {child.line}: expected lines of the form name: value.")


def _flattened(item: Item, prefix: str) -> Iterator[tuple[str, Item]]:
    for key, child in item.content:
        name = _joined(prefix, ".", key, child)
        if isinstance(child.content, tuple):
            yield from _flattened(child, name)
        else:
            yield name, child


def _joined(prefix: str, separator: str, key: str, item: Item) -> str:
    if len(prefix) + len(key) > MAX_NAME_LENGTH:
        raise SettingError(f"line {item.line}: a name may have {MAX_NAME_LENGTH:,} characters.")
    return f"{prefix}{separator}{key}" if prefix else key
