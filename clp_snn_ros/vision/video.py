"""Videos and cameras, upright as a player shows them."""

from collections.abc import Iterator

import cv2
import numpy as np

from clp_snn_ros.vision.pictures import Pixels

_MOST_DAMAGED = 300  # Frames in a row.


def open_capture(source: str | int) -> cv2.VideoCapture:
    """A file or a camera. A phone stores a portrait video on its side, with a note to turn it,
    which OpenCV 4.11 heeds only when it is asked to."""
    capture = cv2.VideoCapture(source)
    if isinstance(source, str):
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    return capture


def frames_of(capture: cv2.VideoCapture) -> Iterator[Pixels]:
    """RGB frames to the end, and then the capture is released. Damaged frames are left out.

    OpenCV reports a damaged frame as it does the end, so only a long run of failures is the end.
    """
    is_file, failures = capture.get(cv2.CAP_PROP_FRAME_COUNT) > 0, 0
    try:
        while failures <= (_MOST_DAMAGED if is_file else 0):
            found, bgr = capture.read()
            failures = 0 if found else failures + 1
            if found:
                yield np.asarray(cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB), np.uint8)
    finally:
        capture.release()
