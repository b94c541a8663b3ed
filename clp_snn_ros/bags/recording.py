"""The files of a bag taken together. Its metadata is consulted, but never needed."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import PROTOCOL_KEY
from clp_snn_ros.bags.storage import Part, open_part

_STORAGE_NAME = re.compile(r"[^.].*\.(db3|mcap|bag|bag\.active)(\.zstd?)?", re.IGNORECASE)


class Recording:
    """The messages of a bag's folder or of one file, in time order. `stack` closes them."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        if path.name == "metadata.yaml":
            path = path.parent
        if not path.exists():
            raise BagError(f"There is no bag at {path}. Give a bag's folder, or one of its files.")
        self._notes: list[str] = []
        self._unreadable: Counter[str] = Counter()
        self.protocol: dict[str, Any] = {}
        files = _storage_files(path) if path.is_dir() else [path]
        self._read_metadata(path, files)
        self._parts = self._open(path, files, stack)
        self.counts = sum((part.counts for part in self._parts), Counter[tuple[str, str]]())
        self.dialects = {key: part.dialects[key] for part in self._parts for key in part.dialects}
        self.start_ns = self._parts[0].start_ns

    @property
    def warnings(self) -> list[str]:
        """What is known so far to be lost."""
        return [
            *self._notes,
            *(
                f"{part.name} is cut short or damaged. Only its whole messages are played."
                for part in self._parts
                if part.damaged
            ),
            *(
                f"{count} of the messages on {topic} cannot be parsed, and are left out."
                for topic, count in self._unreadable.items()
            ),
        ]

    def read(
        self, topic: str, kind: str, *, quiet: bool = False
    ) -> Iterator[tuple[int, bytes, Any]]:
        """The time, the ROS 2 serialisation and the parsed form of each message of a topic."""
        self._unreadable.pop(topic, None)
        for part in self._parts:
            for time, data in part.read(topic, kind):
                try:
                    cdr, message = part.dialects[topic, kind].parse(data)
                except Exception:  # The generated parsers raise whatever they stumble on.
                    if not quiet:
                        self._unreadable[topic] += 1
                else:
                    yield time, cdr, message

    def _open(self, path: Path, files: list[Path], stack: ExitStack) -> list[Part]:
        parts, reasons = [], []
        for file in files:
            try:
                parts.append(open_part(file, stack))
            except BagError as error:
                reasons.append(str(error))
            except OSError as error:
                reasons.append(f"{file.name} cannot be read: {error.strerror}.")
        if not parts:
            reason = " ".join(reasons[:3]) or "It holds no .db3, .mcap or .bag file."
            raise BagError(
                f"{path} cannot be read as a bag. {reason} "
                "Give a bag's folder, or make one of pictures with `clp-snn bag make`."
            )
        self._notes += [f"{reason} It is left out." for reason in reasons]
        return sorted(parts, key=lambda part: part.start_ns)

    def _read_metadata(self, path: Path, files: list[Path]) -> None:
        file = (path if path.is_dir() else path.parent) / "metadata.yaml"
        try:
            metadata = yaml.safe_load(file.read_bytes())["rosbag2_bagfile_information"]
            listed = [PurePosixPath(name).name for name in metadata["relative_file_paths"]]
        except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
            if path.is_dir() and not all(".bag" in found.suffixes[-2:] for found in files):
                self._notes.append(
                    f"metadata.yaml is {'damaged' if file.exists() else 'missing'}, "
                    "so nothing says whether all parts of the bag are here."
                )
            return
        if path.is_dir():
            present = {_unpacked_name(found.name) for found in files}
            if missing := [name for name in listed if _unpacked_name(name) not in present]:
                self._notes.append(f"These parts of the bag are missing: {', '.join(missing)}.")
        if path.is_dir() or path.name in listed:
            with suppress(KeyError, TypeError, ValueError):
                self.protocol = dict(json.loads(metadata["custom_data"][PROTOCOL_KEY]))


def _storage_files(folder: Path) -> list[Path]:
    """One file for each part: `ros2 bag play` leaves unpacked copies beside compressed ones."""
    files = sorted(f for f in folder.iterdir() if _STORAGE_NAME.fullmatch(f.name) and f.is_file())
    return list({_unpacked_name(file.name): file for file in files}.values())


def _unpacked_name(name: str) -> str:
    return name.removesuffix(".zstd").removesuffix(".zst")
