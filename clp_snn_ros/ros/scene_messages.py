"""Scenes and tracks, to messages and back."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from rclpy.qos import DurabilityPolicy, QoSProfile

import clp_snn_ros.msg as msg
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.memory.samples import Sample
from clp_snn_ros.ros.frames import floats, to_nanoseconds
from clp_snn_ros.ros.messages import public
from clp_snn_ros.scene.boxes import as_box
from clp_snn_ros.scene.detector import Candidate
from clp_snn_ros.scene.scene import Attention, Finding, Origin, Scene
from clp_snn_ros.scene.tracking import Track

# Deep enough for several cameras, and kept, so that a replay does not lose its first answer.
ATTENTION_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SceneError(ClpSnnError):
    """A message's lists do not fit together."""


def finding_message(finding: Finding, sharpness: float, detector_id: str) -> msg.Finding:
    box, objectness, values, cue = finding.candidate
    return msg.Finding(
        sample_id=finding.id,
        origin=int(finding.origin),
        detector_id=detector_id,
        box=np.array(box, np.float64),
        objectness=float(objectness),
        values=floats(values),
        cue=floats(cue),
        sharpness=sharpness,
    )


def scene_message(scene: Scene, **fields: Any) -> msg.SceneFeatures:
    """The scene's findings come among the `fields`, as they are sent more than once."""
    return msg.SceneFeatures(
        **fields,
        width=scene.size[0],
        height=scene.size[1],
        time=scene.time,
        motion=floats(scene.motion),
        cut=scene.cut,
        sample_ids=array("Q", scene.ids),
        boxes=array("d", np.asarray(scene.boxes, np.float64).tobytes()),
        positions=floats(scene.positions),
        searched=scene.findings is not None,
    )


def to_scene(message: msg.SceneFeatures) -> Scene:
    try:
        a, b, c, d = message.motion
        count = len(message.sample_ids)
        return Scene(
            time=message.time,
            size=(message.width, message.height),
            motion=(a, b, c, d),
            cut=message.cut,
            ids=tuple(message.sample_ids),
            boxes=np.array(message.boxes, np.float64).reshape(count, 4),
            positions=np.array(message.positions, np.float32).reshape(count, 3),
            findings=tuple(map(_to_finding, message.findings)) if message.searched else None,
        )
    except ValueError as error:
        raise SceneError(f"Its lists do not fit together ({error}).") from None


def to_samples(message: msg.SceneFeatures) -> list[Sample]:
    """One for each finding."""
    header, picture = message.searched_header, message.picture.tobytes()
    return [
        Sample(
            id=finding.sample_id,
            values=np.frombuffer(finding.values, np.float32),
            camera=message.camera,
            frame_id=header.frame_id,
            stamp_ns=to_nanoseconds(header.stamp),
            sharpness=finding.sharpness,
            cue=np.frombuffer(finding.cue, np.float32),
            picture=picture,
            box=as_box(finding.box / np.tile((message.width, message.height), 2)),
        )
        for finding in message.findings
    ]


def detection_message(track: Track, detector_id: str) -> msg.Detection:
    x, y, z = track.position or (0.0, 0.0, 0.0)
    return msg.Detection(
        label=public(track.label),
        best_label=public(track.best_label),
        confidence=float(track.confidence),
        objectness=float(track.objectness),
        track_id=track.id,
        sample_id=track.sample_id,
        box=np.array(track.box, np.float64),
        picked=track.origin == Origin.OPERATOR,
        has_position=track.position is not None,
        position=Point(x=x, y=y, z=z),
        detector_id=detector_id,
    )


def to_track(detection: msg.Detection) -> Track:
    place = detection.position
    return Track(
        id=detection.track_id,
        sample_id=detection.sample_id,
        box=as_box(detection.box),
        label=detection.label or None,
        best_label=detection.best_label or None,
        confidence=detection.confidence,
        objectness=detection.objectness,
        position=(place.x, place.y, place.z) if detection.has_position else None,
        origin=Origin.OPERATOR if detection.picked else Origin.SEARCH,
    )


def attention_message(attention: Attention | None, frame: msg.SceneFeatures) -> msg.Attention:
    ids = {name: array("Q", ids) for name, ids in (attention or Attention())._asdict().items()}
    smoothed = attention is not None
    return msg.Attention(camera=frame.camera, frame=frame.frame, smoothed=smoothed, **ids)


def to_attention(message: msg.Attention) -> Attention | None:
    ids = (tuple(getattr(message, name)) for name in Attention._fields)
    return Attention(*ids) if message.smoothed else None


def cues_message(backbone: str, names: Iterable[str], rows: ArrayLike) -> msg.Cues:
    return msg.Cues(backbone=backbone, names=list(map(public, names)), values=floats(rows))


def to_cues(message: msg.Cues, backbone: str) -> Floats:
    """One row for each name. Those of another backbone mean nothing to this one."""
    if message.backbone != backbone or not message.names:
        return np.zeros(0, np.float32)
    return np.array(message.values, np.float32).reshape(len(message.names), -1)


def _to_finding(message: Any) -> Finding:
    values, cue = (np.frombuffer(vector, np.float32) for vector in (message.values, message.cue))
    candidate = Candidate(as_box(message.box), message.objectness, values, cue)
    return Finding(message.sample_id, candidate, Origin(message.origin))
