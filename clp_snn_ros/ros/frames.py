"""Frames and their stamps, from messages to plain types."""

import numpy as np
from builtin_interfaces.msg import Time

from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.msg import Feature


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
