"""Choosing the camera among a bag's topics."""

from typing import Any

from clp_snn_ros.bags.dialects import ENCODINGS
from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.message_types import COMPRESSED_IMAGE, IMAGE
from clp_snn_ros.bags.recording import Recording
from clp_snn_ros.vision.decoding import ImageError, decode, encoding_of, is_depth
from clp_snn_ros.wording import plural


def choose_topic(recording: Recording, wanted: str | None) -> tuple[str, str]:
    """The topic and its type: the wanted one, or else the only camera of the best sort."""
    images = {t: kind for t, kind in sorted(recording.counts) if kind in (IMAGE, COMPRESSED_IMAGE)}
    images = {
        t: kind for t, kind in images.items() if recording.dialects[t, kind].encoding in ENCODINGS
    }
    if not images:
        raise BagError(_without_images(recording))

    sorts = {}
    for topic, kind in images.items():
        first = next(recording.read(topic, kind, quiet=True), None)
        sorts[topic] = _sort_of(first[2]) if first else "unreadable"
    choices = "".join(
        f"\n  {topic} ({sorts[topic]}, {plural(recording.counts[topic, kind], 'frame')})"
        for topic, kind in images.items()
    )

    found = _named(wanted, sorts) if wanted else _best(sorts)
    if len(found) > 1:
        raise BagError(f"The bag has several cameras. Choose one with --topic:{choices}")
    if not found and wanted:
        raise BagError(f"The bag has no images on {wanted}. Choose with --topic:{choices}")
    if not found or sorts[found[0]] == "depth":
        raise BagError(
            f"{wanted or 'The bag'} has only depth images, which show no colour or texture. "
            f"A colour or mono topic is needed. The bag has:{choices}"
        )
    return found[0], images[found[0]]


def _without_images(recording: Recording) -> str:
    topics = ", ".join(sorted({topic[:100] for topic, _ in recording.counts})[:20]) or "none"
    dialects = (recording.dialects[key] for key in recording.counts)
    types = sorted({f"{d.type[:100] or 'no type'} as {d.encoding[:20]}" for d in dialects})
    sentences = [
        f"The bag holds no images that can be read. Its topics with messages: {topics}.",
        *recording.warnings,
        "Record a sensor_msgs Image or CompressedImage topic.",
    ]
    if types:
        sentences.append(f"The types in the bag: {', '.join(types[:20])}.")
    if any("video" in kind.lower() or "ffmpeg" in kind.lower() for kind in types):
        sentences.append("Video such as H.264 must be decoded to images first.")
    return " ".join(sentences)


def _named(wanted: str, sorts: dict[str, str]) -> list[str]:
    names = {topic.strip("/").removeprefix("rt/"): topic for topic in sorts}  # As DDS has them.
    names |= {topic.strip("/"): topic for topic in sorts}
    spellings = wanted.strip("/"), f"{wanted.strip('/')}/compressed"
    return [names[name] for name in spellings if name in names][:1]


def _best(sorts: dict[str, str]) -> list[str]:
    for best in ("colour", "mono", "unreadable"):
        topics = [topic for topic, sort in sorts.items() if sort == best]
        copies = {f"{topic.strip('/')}/compressed" for topic in topics}
        cameras = [topic for topic in topics if topic.strip("/") not in copies]
        if cameras:
            return [topic for topic in cameras if "annotated_image" not in topic] or cameras
    return []


def _sort_of(message: Any) -> str:
    if is_depth(message):
        return "depth"
    try:
        rgb = decode(message)
    except ImageError:
        return "unreadable"
    encoding = encoding_of(message)
    if encoding.startswith(("rgb", "bgr", "bayer")):
        return "colour"
    return "mono" if encoding.startswith("mono") or (rgb == rgb[..., :1]).all() else "colour"
