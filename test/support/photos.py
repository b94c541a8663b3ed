"""Real photographs from scikit-image, as a camera would deliver them."""

from functools import cache

import cv2
import numpy as np
from skimage import data


@cache
def photo(name, width=320, height=240):
    picture = getattr(data, name)()
    rgb = np.dstack([picture] * 3) if picture.ndim == 2 else picture[..., :3]
    return cv2.resize(rgb, (width, height), interpolation=cv2.INTER_AREA)
