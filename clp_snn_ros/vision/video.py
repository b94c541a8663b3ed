"""Videos and cameras, upright as a player shows them."""

import cv2


def open_capture(source: str | int) -> cv2.VideoCapture:
    """A file or a camera. A phone stores a portrait video on its side, with a note to turn it,
    which OpenCV 4.11 heeds only when it is asked to."""
    capture = cv2.VideoCapture(source)
    if isinstance(source, str):
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    return capture
