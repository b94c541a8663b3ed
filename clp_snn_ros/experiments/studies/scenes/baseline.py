"""The plain way to find taught objects: a detector's boxes, each named by the nearest crop."""

from collections.abc import Callable

import numpy as np

from clp_snn_ros.learning.backend import Floats
from clp_snn_ros.scene.boxes import LEAST_SIDE, Box, as_box, overlaps
from clp_snn_ros.scene.crops import cut
from clp_snn_ros.scene.naming import Detection
from clp_snn_ros.vision.catalogue import BackboneError, Normalisation
from clp_snn_ros.vision.pictures import Pixels, shrink

DETECTOR = "facebook/detr-resnet-50"
BOXES = 20

_LONGEST_SIDE = 640
_SAME_OBJECT = 0.5


class Detr:
    """DETR in eager torch. Its classes are ignored."""

    def __init__(self) -> None:
        from transformers import DetrForObjectDetection
        from transformers.utils import logging

        logging.set_verbosity_error()  # type: ignore[no-untyped-call]
        try:
            self._network = DetrForObjectDetection.from_pretrained(DETECTOR).eval()  # type: ignore[no-untyped-call]
        except OSError as error:
            raise BackboneError(f"{DETECTOR} cannot be fetched: {error}") from None

    def boxes(self, rgb: Pixels) -> list[Box]:
        """The most object-like comes first."""
        import torch

        gain, offset = Normalisation().affine()
        planes = torch.from_numpy(shrink(rgb, _LONGEST_SIDE) * gain + offset).permute(2, 0, 1)
        with torch.inference_mode():
            answer = self._network(pixel_values=planes[None])
        emptiness = answer.logits[0].softmax(-1)[:, -1].numpy()
        centres, sizes = np.hsplit(answer.pred_boxes[0].numpy()[emptiness.argsort()], 2)
        corners = np.hstack([centres - sizes / 2, centres + sizes / 2]).clip(0, 1)
        kept: list[Box] = []
        for box in corners * np.tile(rgb.shape[1::-1], 2):
            large = (box[2:] - box[:2]).min() >= LEAST_SIDE
            if large and not (overlaps(box, kept) > _SAME_OBJECT).any():
                kept.append(as_box(box))
        return kept[:BOXES]


class NearestCrop:
    """Keeps every taught crop's features. A box's confidence is its cosine to the nearest."""

    def __init__(self, embed: Callable[[Pixels], Floats]) -> None:
        self._embed = embed
        self._names: list[str] = []
        self._features: list[Floats] = []

    def teach(self, rgb: Pixels, name: str, box: Box) -> None:
        self._names.append(name)
        self._features.append(self._describe(rgb, box))

    def name(self, rgb: Pixels, box: Box) -> Detection:
        cosines = np.stack(self._features) @ self._describe(rgb, box)
        name = self._names[cosines.argmax()]
        return Detection(name, name, float(cosines.max()), box)

    def _describe(self, rgb: Pixels, box: Box) -> Floats:
        crop = cut(rgb, box)
        spare = max(crop.shape[:2]) - np.array(crop.shape[:2])
        margins = [(gap // 2, gap - gap // 2) for gap in spare]
        return self._embed(np.pad(crop, [*margins, (0, 0)], constant_values=128))
