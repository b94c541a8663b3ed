"""The checks of `clp-snn doctor` on the robot's topics, read as the extractor reads them."""

from collections import deque
from typing import Any

import numpy as np

from clp_snn_ros.cli.doctor_findings import DoctorError, Remark
from clp_snn_ros.client.probe import CameraTopics, Probe
from clp_snn_ros.ros.depth_camera import DepthCamera
from clp_snn_ros.ros.detectors import STAMP_TOLERANCE, BoxReader, DetectorTopic
from clp_snn_ros.ros.frames import to_nanoseconds
from clp_snn_ros.ros.image_input import SerializedFrame
from clp_snn_ros.ros.pose_input import PoseInput
from clp_snn_ros.ros.settings import ExtractorSettings

_NO_CAMERA = Remark("Not tried: it needs the camera's frames.")
_ENOUGH = 5  # Messages of a detector.


class RigChecks:
    """`camera` comes first. `topics` are the extractor's remappings."""

    def __init__(self, probe: Probe, topics: dict[str, str], settings: ExtractorSettings) -> None:
        self._probe, self._topics, self._settings = probe, topics, settings
        self._frames: deque[SerializedFrame] = deque()
        self._size = (0, 0)

    def camera(self) -> str:
        probe, asked_for = self._probe, self._topics.get("image")
        topic = asked_for or probe.extractors_topic()
        if not topic and not self._topics and (found := probe.cameras()):
            return Remark("\n".join(["Found these. Start with one:", *map(_up_command, found)]))
        images, self._frames = probe.watch(topic or "image")

        def has_come() -> bool:
            images.refresh()
            return bool(self._frames)

        if probe.until(has_come) and images.source:
            height, width, _ = self._frames[-1].decode().shape
            self._size = width, height
            others = (self._topics.get(name, name) for name in ("depth", "camera_info"))
            self._depth = DepthCamera(probe.node, images.topic, *others)
            return f"{images.source.topic} has frames of {width}x{height}"
        finding = (
            f"No frame came within {probe.timeout:g} s. {images.explain_silence()} Start the "
            "camera with the same ROS_DOMAIN_ID, and name its topic with --image-topic."
        )
        if self._topics:
            raise DoctorError(finding)
        return Remark(finding)

    def info(self) -> str:
        if not all(self._size):
            return _NO_CAMERA

        def read() -> Any:
            self._depth.refresh_info()
            return self._depth.calibration(self._frames[-1].header, self._settings)

        (fx, _, _, _, width, height), lens = self._probe.insist(read)
        angle = 2 * np.degrees(np.arctan(width / 2 / fx))
        bend = f"{lens.model} distortion is undone" if lens.coefficients else "no distortion"
        return f"{self._depth.info.topic}: {width}x{height}, {angle:.0f} degrees across, {bend}"

    def depth(self) -> str:
        if not all(self._size):
            return _NO_CAMERA

        def read() -> Any:
            self._depth.refresh()
            header = self._frames[-1].header
            self._depth.wait_for(header, 0.2)
            depth = self._depth.at(header, self._size, self._settings)
            return depth.metres, _apart(header, self._depth.nearest(header).header)

        metres, skew = self._probe.insist(read)
        if not (readings := np.isfinite(metres)).any():
            raise DoctorError("The depth image has nothing but holes. Is something too close?")
        return (
            f"{self._depth.images.topic} is aligned and {skew / 1e6:.0f} ms off the image. "
            f"{readings.mean():.0%} of it has readings, with a median of "
            f"{np.median(metres[readings]):.2f} m."
        )

    def boxes(self) -> str:
        arrays: list[Any] = []
        detector = DetectorTopic(self._probe.node, self._topics["detector_boxes"], arrays.append)
        if not self._probe.until(detector.refresh):
            raise DoctorError(f"Nobody publishes on {detector.topic}. Start the detector.")
        if not all(self._size):
            return _NO_CAMERA
        self._probe.until(lambda: len(arrays) >= _ENOUGH)
        if not arrays:
            raise DoctorError(f"{detector.topic} is silent. Check the detector's own image topic.")
        skew = min(_apart(a.header, f.header) for a in list(arrays) for f in list(self._frames))
        if skew > STAMP_TOLERANCE:
            raise DoctorError(
                f"The boxes on {detector.topic} are stamped at least {skew / 1e6:.0f} ms off every "
                "recent image. The detector must copy the image's stamp."
            )
        reader, count = BoxReader(), 0
        for array in list(arrays):
            boxes, doubt = reader.read(array, self._size, self._settings)
            count += len(boxes)
            if doubt:
                raise DoctorError(doubt)
        finding = f"{detector.topic} has {detector.kind}, with the images' stamps."
        if reader.ids_repeat:
            finding += " Its ids repeat, so the tracks' ids are given out in their place."
        if not count:
            return Remark(f"{finding} It sees nothing, so its pixels could not be checked.")
        if doubt := reader.corner_doubt(self._size, self._settings):
            return Remark(f"{finding} {doubt}")
        return finding

    def map(self) -> str:
        if not all(self._size):
            return _NO_CAMERA
        frame = self._settings.map_frame
        poses = PoseInput(self._probe.node, frame, self._settings.pose_topic)

        def locate() -> Any:
            poses.refresh()
            return poses.at(self._frames[-1].header, wait=0.5)

        x, y, z = self._probe.insist(locate)[:3, 3]
        return f"By {poses.refresh()} the camera is at ({x:.2f}, {y:.2f}, {z:.2f}) m in {frame}"


def _up_command(camera: CameraTopics) -> str:
    flags = (f"--{k.replace('_', '-')}-topic {v}" for k, v in camera._asdict().items() if v)
    return f"  clp-snn up --mode scene {' '.join(flags)}"


def _apart(one: Any, other: Any) -> int:
    return abs(to_nanoseconds(one.stamp) - to_nanoseconds(other.stamp))
