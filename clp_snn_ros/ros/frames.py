"""Frames and their stamps, from messages to plain types."""

import itertools
import secrets
from array import array
from collections.abc import Iterator

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike

from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Feature


def unique_ids() -> Iterator[int]:
    """Unique across cameras and restarts, and small enough for JavaScript."""
    return itertools.count(1 + secrets.randbits(52))


def floats(values: ArrayLike) -> "array[float]":
    """For a message's float32[]. rclpy checks any other kind of list element by element."""
    return array("f", np.asarray(values, np.float32).tobytes())


def to_nanoseconds(stamp: Time) -> int:
    """Unlike rclpy's `Time`, this takes a negative stamp too."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def from_nanoseconds(nanoseconds: int) -> Time:
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Time(sec=sec, nanosec=nanosec)


def to_sample(feature: Feature) -> Sample:
    return Sample(
        id=feature.sample_id,
        values=np.frombuffer(feature.values, np.float32),
        camera=feature.camera,
        frame_id=feature.header.frame_id,
        stamp_ns=to_nanoseconds(feature.header.stamp),
        thumbnail=feature.thumbnail.tobytes(),
        sharpness=feature.sharpness,
    )
