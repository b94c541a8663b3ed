"""Features of image files: extracted once, and cached by content, backbone and precision."""

import hashlib
import os
import sqlite3
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.installation.paths import cache_directory
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.vision.backbone import Backbone
from clp_snn_ros.vision.decoding import read_image
from clp_snn_ros.vision.runtime import import_runtime

_BATCH = 32  # Features in one transaction: the most that an interruption can cost.


class CacheError(ClpSnnError):
    """The feature cache cannot be read or written."""


def extract(paths: Sequence[Path], backbone: Backbone, cache: Path | None = None) -> Floats:
    """One row for each image, not normalised. `cache` is a folder, by default the user's."""
    folder = cache or cache_directory() / "features"
    folder.mkdir(parents=True, exist_ok=True)
    # Each rounds in its own way.
    libraries = f"ort{import_runtime().__version__}-cv{cv2.__version__}"
    file = folder / f"{backbone.identity}-{backbone.precision}-{libraries}.sqlite"
    try:
        with closing(sqlite3.connect(file, timeout=60)) as store:
            store.execute("CREATE TABLE IF NOT EXISTS features (digest BLOB PRIMARY KEY, x BLOB)")
            return _fill(store, paths, backbone)
    except sqlite3.Error as error:
        raise CacheError(
            f"The feature cache {file} failed: {error}. Free some disk, or delete that file."
        ) from None


def copies(tested: Iterable[Path], taught: Iterable[Path]) -> list[Path]:
    """The tested files that are byte for byte a taught one. Only those of one size are read."""
    by_size: dict[int, list[Path]] = {}
    for path in set(taught):
        by_size.setdefault(path.stat().st_size, []).append(path)
    digest = lru_cache(None)(lambda path: hashlib.sha256(path.read_bytes()).digest())
    digests = lru_cache(None)(lambda size: set(map(digest, by_size[size])))
    sizes = ((path, path.stat().st_size) for path in tested)
    return [path for path, size in sizes if size in by_size and digest(path) in digests(size)]


def _fill(store: sqlite3.Connection, paths: Sequence[Path], backbone: Backbone) -> Floats:
    features = np.empty((len(paths), backbone.dim), np.float32)
    missing: dict[bytes, list[int]] = {}
    for row, path in enumerate(tqdm(paths, "Reading", unit="frame", delay=2, leave=False)):
        digest = _digest(path.read_bytes())
        if found := store.execute("SELECT x FROM features WHERE digest = ?", [digest]).fetchone():
            features[row] = np.frombuffer(found[0], "<f4")
        else:
            missing.setdefault(digest, []).append(row)
    if not missing:
        return features

    unsaved: list[tuple[bytes, bytes]] = []
    inferred = _infer((paths[rows[0]] for rows in missing.values()), backbone)
    progress = tqdm(missing.items(), "Extracting features", unit="frame", mininterval=1, delay=2)
    try:
        with progress:
            for (digest, rows), x in zip(progress, inferred, strict=True):
                features[rows] = x
                unsaved.append((digest, x.astype("<f4").tobytes()))
                if len(unsaved) == _BATCH:
                    _save(store, unsaved)
    finally:
        _save(store, unsaved)
    return features


def _digest(contents: bytes) -> bytes:
    """A cache may date from when transparency, colour profiles and 16 bits were read otherwise.
    Only a JPEG without a profile is sure to give the same pixels as then."""
    plain = contents.startswith(b"\xff\xd8") and b"ICC_PROFILE" not in contents[: 2**18]
    return hashlib.sha256(contents).digest() + (b"" if plain else b"shown")


def _save(store: sqlite3.Connection, unsaved: list[tuple[bytes, bytes]]) -> None:
    with store:
        store.executemany("INSERT OR IGNORE INTO features VALUES (?, ?)", unsaved)
    unsaved.clear()


def _infer(paths: Iterable[Path], backbone: Backbone) -> Iterator[Floats]:
    """Features in order. Several frames are under way, so one decodes while another infers."""

    def feature(path: Path) -> Floats:
        return backbone.infer(backbone.prepare(read_image(path)))

    workers = max((os.cpu_count() or 1) // backbone.threads, 2)
    under_way: deque[Future[Floats]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for path in paths:
            under_way.append(pool.submit(feature, path))
            if len(under_way) > 2 * workers:
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)
