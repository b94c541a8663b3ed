"""A request from the page, whose fields are checked as they are read."""

from collections.abc import Container
from typing import Any

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.names import clean_name

MAX_PIXELS_ACROSS = 10**6


class CommandError(ClpSnnError):
    """A request is not one that the page would send."""


class Request:
    def __init__(self, fields: dict[str, Any], cameras: Container[str]) -> None:
        self._fields = fields
        self._cameras = cameras

    def __contains__(self, key: str) -> bool:
        return key in self._fields

    def text(self, key: str) -> str:
        value = self._fields.get(key)
        if not isinstance(value, str):
            raise CommandError(f"The request's {key} must be text.")
        return value

    def value(self, key: str) -> Any:
        """For a call that checks it itself."""
        return self._fields.get(key)

    def flag(self, key: str) -> bool:
        if not isinstance(value := self._fields.get(key), bool):
            raise CommandError(f"The request's {key} must be true or false.")
        return value

    def name(self, key: str = "name") -> str:
        """Never empty, which some calls take for "all objects"."""
        return clean_name(self.text(key))

    def names(self, key: str) -> list[str]:
        return [clean_name(text) for text in self._texts(key)]

    def id(self, key: str) -> int:
        return _id(self.text(key), key)

    def ids(self, key: str) -> list[int]:
        return [_id(text, key) for text in self._texts(key)]

    def camera(self) -> str:
        """Only a camera that has been seen, or the page could name any node on the graph."""
        if (camera := self.text("camera")) not in self._cameras:
            raise CommandError("No picture has come from that camera yet.")
        return camera

    def shares(self, key: str) -> list[float]:
        return self._numbers(key, 4, 1, "four numbers from 0 to 1")

    def box(self) -> list[float]:
        return self._numbers("box", 4, MAX_PIXELS_ACROSS, "four numbers of pixels")

    def point(self) -> list[float]:
        return self._numbers("point", 2, MAX_PIXELS_ACROSS, "two numbers of pixels")

    def _texts(self, key: str) -> list[str]:
        values = self._fields.get(key)
        if not (isinstance(values, list) and all(isinstance(value, str) for value in values)):
            raise CommandError(f"The request's {key} must be a list of texts.")
        return values

    def _numbers(self, key: str, count: int, most: float, wanted: str) -> list[float]:
        values = self._fields.get(key)
        if not (
            isinstance(values, list)
            and len(values) == count
            and all(type(value) in (int, float) and 0 <= value <= most for value in values)
        ):
            raise CommandError(f"The request's {key} must be {wanted}.")
        return [float(value) for value in values]


def _id(text: str, key: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 20 and 0 < int(text) < 2**64):
        raise CommandError(f"The request's {key} must be an id.")
    return int(text)
