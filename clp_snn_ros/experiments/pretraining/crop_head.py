"""The network that reads a crop: which patches show the object, its box, and how well that fits."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence

from clp_snn_ros.experiments.pretraining import training
from clp_snn_ros.experiments.pretraining.collage import NOBODY, Collage
from clp_snn_ros.experiments.pretraining.cutouts import Array
from clp_snn_ros.scene.boxes import areas, as_box, overlaps
from clp_snn_ros.scene.tokens import TokenReader
from clp_snn_ros.scene.windows import DETAILED_PATCHES, PATCHES, window_of
from clp_snn_ros.vision.pictures import resize

_WIDTH = 128
_HEADS = 4
_BATCH = 32
_CROPS_OF_A_SCENE = 7
_LEAST_SIDE = 14
_MEANT = 0.25  # Overlap from which a box is a try at that object.


class TrainingCrop(NamedTuple):
    tokens: Tensor  # The class token, and then the patches.
    places: Tensor
    cover: Tensor  # The share of each patch that shows the object.
    box: Tensor  # The object's, on the scale of the places.
    overlap: float  # Of that with the box that was cropped.
    interest: float
    thing: int
    small: Array  # The crop, at four pixels a patch.


def crops_of(
    scene: Collage, reader: TokenReader, rng: np.random.Generator
) -> Iterator[TrainingCrop]:
    """Crops as a search makes them: most round an object, some round a part, a pair or nothing."""
    masks = [np.uint8(1) * (scene.owners == n + 1) for n in range(len(scene.interests))]
    boxes = np.array([cv2.boundingRect(mask) for mask in masks], float).reshape(-1, 4)
    odds = np.array(scene.interests) * (areas(boxes * (0, 0, 1, 1)) >= (1.5 * _LEAST_SIDE) ** 2)
    boxes[:, 2:] += boxes[:, :2]
    size = scene.owners.shape[::-1]
    for _ in range(min(_CROPS_OF_A_SCENE, 2 * int(np.count_nonzero(odds)))):
        box = _attempt(boxes, rng.choice(len(odds), p=odds / odds.sum()), rng).clip(0, size * 2)
        if (box[2:] - box[:2]).min() < _LEAST_SIDE:
            continue
        fits, window = overlaps(box, boxes)[0], window_of(scene.rgb, as_box(box))
        best = int(fits.argmax())
        summary, patches = reader.read(
            window.rgb, PATCHES if rng.random() < 0.92 else DETAILED_PATCHES
        )
        rows, columns = patches.shape[:2]
        mask = window_of(masks[best], as_box(box)).rgb.astype(np.float32)
        cover = cv2.resize(mask, (columns, rows), interpolation=cv2.INTER_AREA)
        tokens = np.vstack([summary.ravel(), patches.reshape(rows * columns, -1)])
        yield TrainingCrop(
            torch.from_numpy(tokens).bfloat16(),
            torch.from_numpy(window.places(rows, columns)),
            torch.from_numpy(cover.ravel()),
            torch.from_numpy(window.from_picture(as_box(boxes[best]))),
            float(fits[best]),
            scene.interests[best],
            scene.things[best] if fits[best] >= 0.5 and cover.mean() > 0.15 else NOBODY,
            resize(window.rgb, 4 * columns, 4 * rows),
        )


def _attempt(boxes: Array, chosen: int, rng: np.random.Generator) -> Array:
    box, kind = boxes[chosen].copy(), rng.random()
    sides = np.tile(box[2:] - box[:2], 2)
    if kind < 0.12:  # A part.
        edge = rng.integers(4)
        box[edge] += sides[edge] * rng.uniform(0.35, 0.7) * (1 if edge < 2 else -1)
    elif kind < 0.24 and len(boxes) > 1:  # With its neighbour.
        other = boxes[np.argsort(np.abs(boxes - box).sum(axis=1))[1]]
        if np.abs(other - box).max() < 2 * sides.max():
            box = np.hstack([np.minimum(box, other)[:2], np.maximum(box, other)[2:]])
    elif kind < 0.32:  # Beside it.
        box += sides * np.tile(rng.normal(0, 1, 2), 2)
    return np.asarray(box + sides * rng.normal(0, rng.choice([0.03, 0.08, 0.18]), 4))


class _Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.ask = nn.Sequential(nn.LayerNorm(_WIDTH), nn.Linear(_WIDTH, 3 * _WIDTH))
        self.tell = nn.Linear(_WIDTH, _WIDTH)
        self.mix = training.mixer(_WIDTH)

    def forward(self, x: Tensor, absent: Tensor) -> Tensor:
        asked = self.ask(x).reshape(x.shape[0], -1, 3 * _HEADS, _WIDTH // _HEADS).transpose(1, 2)
        queries, keys, values = asked.split(_HEADS, dim=1)
        logits = (queries * (_HEADS / _WIDTH) ** 0.5) @ keys.transpose(2, 3)
        heard = (logits + absent[:, None, None].to(logits.dtype)).softmax(3) @ values
        x = x + self.tell(heard.transpose(1, 2).flatten(2))
        mixed: Tensor = x + self.mix(x)
        return mixed


class CropHead(nn.Module):
    """A small transformer over a crop's tokens, of which there may be any number."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.features = features
        self.read = training.Narrowing(features, _WIDTH)
        self.place = nn.Sequential(nn.Linear(6, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH))
        self.whole = nn.Parameter(torch.randn(1, 1, _WIDTH))
        self.blocks = nn.ModuleList(_Attention() for _ in range(3))
        self.answer = nn.Sequential(nn.LayerNorm(_WIDTH), nn.Linear(_WIDTH, 10))

    def forward(self, tokens: Tensor, places: Tensor, absent: Tensor) -> tuple[Tensor, ...]:
        """Logits of the mask, the box, and the logit of that box's overlap with the true one."""
        where = self.place(2 * torch.cat([places, places.abs(), places * places], dim=2))
        x = self.read(tokens) + torch.cat([self.whole.expand(tokens.shape[0], 1, -1), where], 1)
        for block in self.blocks:
            x = block(x, absent)
        answers = self.answer(x).float()
        # Each patch says where the four edges are, and how much it should be listened to.
        edges = torch.cat([places, places], dim=2) + answers[:, 1:, 2:6]
        outward = torch.cat([-places, places], dim=2)
        say = (answers[:, 1:, 6:] + 2 * outward + (answers[..., 0] + absent)[:, 1:, None]).softmax(
            1
        )
        return answers[:, 1:, 0], (edges * say).sum(1), answers[:, 0, 1]


def loss(head: CropHead, batch: Sequence[TrainingCrop]) -> Tensor:
    columns = list(zip(*batch, strict=True))
    tokens, places, cover, true = (pad_sequence(list(column), True) for column in columns[:4])
    overlap, interest = map(torch.tensor, columns[4:6])
    present = pad_sequence([torch.ones(len(each.tokens)) for each in batch], True)
    mask, box, fit = head(tokens, places, (present - 1) * 1e4)

    meant = (overlap >= _MEANT).float()
    weights = meant * interest * overlap
    wrong = functional.binary_cross_entropy_with_logits(
        mask, cover, present[:, 1:], reduction="none"
    )
    shared = (
        torch.minimum(box[:, 2:], true[:, 2:]) - torch.maximum(box[:, :2], true[:, :2])
    ).clamp(0)
    sizes = sum((each[:, 2:] - each[:, :2]).clamp(0).prod(1) for each in (box, true))
    reached = shared.prod(1) / (sizes - shared.prod(1) + 1e-6)
    misfit = 1 - reached + 0.3 * (box - true).abs().clamp(max=2).mean(1)
    # A crop that fits no outline may still show an object that nobody has outlined.
    emphasis, wanted = 0.3 + 0.7 * meant, (reached.detach() + overlap) / 2 * meant
    doubt = functional.binary_cross_entropy_with_logits(fit, wanted, emphasis)
    return 2 * torch.mean(weights * (wrong.mean(1) + misfit)) + 2 * doubt


def train(seen: Sequence[TrainingCrop], epochs: int) -> CropHead:
    torch.manual_seed(0)
    head = CropHead(seen[0].tokens.shape[1])
    groups = training.grouped(seen, lambda each: len(each.tokens) > 1.5 * PATCHES)
    training.fit(head, groups, loss, epochs=epochs, batch=_BATCH, rate=2e-3)
    return head


def export(head: CropHead, file: Path) -> None:
    class OneCrop(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.head = head

        def forward(self, tokens: Tensor, places: Tensor) -> tuple[Tensor, ...]:
            mask, box, fit = self.head(tokens[None], places[None], 0 * tokens[None, :, 0])
            return mask[0].sigmoid(), box[0], fit.sigmoid()

    inputs = {"tokens": torch.zeros(10, head.features), "places": torch.zeros(9, 2)}
    axes = {"tokens": {0: "tokens"}, "places": {0: "patches"}}
    training.export(OneCrop(), inputs, axes, ["mask", "box", "fit"], file)
