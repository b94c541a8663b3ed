"""The pictures that a lesson keeps."""

from collections.abc import Sequence

from clp_snn_ros.memory.lessons import checked_box
from clp_snn_ros.vision import pictures
from clp_snn_ros.vision.decoding import decode_file
from clp_snn_ros.vision.pictures import THUMBNAIL_SIDE, Pixels

PICTURE_SIDE = 640
MAX_PICTURE_BYTES = 2**19

_QUALITY = 88  # Enough to teach from again.


def photograph(rgb: Pixels, box: Sequence[float] | None = None) -> tuple[bytes, tuple[float, ...]]:
    """A frame as a lesson keeps it, and a box in pixels as shares of the frame."""
    height, width = pictures.check_rgb(rgb).shape[:2]
    sides = width, height, width, height
    edges = (0, 0, width, height) if box is None else box
    shares = (min(max(float(e) / side, 0.0), 1.0) for e, side in zip(edges, sides, strict=True))
    return pictures.to_jpeg(rgb, PICTURE_SIDE, _QUALITY), tuple(shares)


def in_pixels(picture: bytes, box: Sequence[float]) -> tuple[Pixels, list[float]]:
    """The reverse of `photograph`."""
    rgb = decode_file(picture)
    return rgb, [
        share * side for share, side in zip(checked_box(box), rgb.shape[1::-1] * 2, strict=True)
    ]


def with_thumbnail(picture: bytes, box: Sequence[float]) -> tuple[bytes, bytes]:
    """An image file as a JPEG within the limits, and a thumbnail of the box in it."""
    rgb = decode_file(picture)
    is_large = len(picture) > MAX_PICTURE_BYTES or max(rgb.shape) > 2 * PICTURE_SIDE
    if is_large or not picture.startswith(b"\xff\xd8"):
        picture = photograph(rgb)[0]
    left, top, right, bottom = box
    part = pictures.crop(rgb, (left, top, right - left, bottom - top))
    return picture, pictures.to_jpeg(part, THUMBNAIL_SIDE)
