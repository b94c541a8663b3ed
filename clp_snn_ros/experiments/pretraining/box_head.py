"""The network that reads, from each patch's tokens, the box of the object that it is part of."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from clp_snn_ros.experiments.pretraining import training
from clp_snn_ros.experiments.pretraining.collage import Collage
from clp_snn_ros.scene.tokens import PATCH, TokenReader

_WIDTH = 128
_KEYS = 32
_LEAST_COVER = 0.3  # Share of a patch that an object must cover to own it.
_LEAST_PIXELS = 60
_BATCH = 4
_BACKGROUND_WEIGHT = 0.15  # The photographs hold many objects that nobody has outlined.


class Target(NamedTuple):
    """A scene's tokens. The other rows are the patches that belong to an object."""

    tokens: Tensor
    patches: Tensor
    sides: Tensor  # From the patch's centre to left, top, right and bottom, in patches.
    weights: Tensor
    interests: Tensor
    objects: Tensor
    covers: Tensor  # objects x all patches


def target_of(scene: Collage, reader: TokenReader, patch_count: int) -> Target | None:
    tokens, interests = reader.read(scene.rgb, patch_count)[1], scene.interests
    height, width = tokens.shape[:2]
    size = width * PATCH, height * PATCH
    owners = cv2.resize(scene.owners, size, interpolation=cv2.INTER_NEAREST_EXACT)
    areas = np.bincount(owners.ravel(), minlength=len(interests) + 1)
    numbers = [n for n in range(1, len(areas)) if areas[n] >= _LEAST_PIXELS]
    if not numbers:
        return None
    masks = [(owners == number).astype(np.uint8) for number in numbers]
    boxes = np.array([cv2.boundingRect(mask) for mask in masks]) / PATCH
    boxes[:, 2:] += boxes[:, :2]
    covers = np.stack([m.reshape(height, PATCH, width, PATCH).mean((1, 3)).ravel() for m in masks])
    claims = np.where(covers >= _LEAST_COVER, covers, 0)
    claims[np.arange(len(covers)), covers.argmax(axis=1)] += 1  # Even the smallest gets a patch.
    patches = np.flatnonzero(claims.any(axis=0))
    objects = claims.argmax(axis=0)[patches]
    centres = np.column_stack([patches % width, patches // width]) + 0.5
    sides = np.hstack([centres - boxes[objects, :2], boxes[objects, 2:] - centres]).clip(0.05)
    interest = np.array([interests[number - 1] for number in numbers])[objects]
    weights = covers[objects, patches] * np.bincount(objects)[objects] ** -0.6 * interest**0.5
    columns = map(torch.tensor, (patches, sides, weights, interest, objects, covers))
    narrow = (column.float() if column.is_floating_point() else column for column in columns)
    return Target(torch.from_numpy(tokens).flatten(2).bfloat16(), *narrow)


class _Mixer(nn.Module):
    """A ConvNeXt block, on scenes x rows x columns x features."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.spread = nn.Conv2d(_WIDTH, _WIDTH, size, padding=size // 2, groups=_WIDTH)
        self.mix = training.mixer(_WIDTH)

    def forward(self, x: Tensor) -> Tensor:
        mixed: Tensor = self.mix(self.spread(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1))
        return x + mixed


class BoxHead(nn.Module):
    """Each patch attends to those of its own object, and the extent of those gives its box."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.features = features
        self.read = training.Narrowing(features, _WIDTH)
        self.before = nn.Sequential(_Mixer(5), _Mixer(5))
        self.ask = nn.Linear(_WIDTH, 2 * _KEYS + 1)
        self.gather = nn.Linear(_KEYS + 8, _WIDTH)
        self.after = nn.Sequential(_Mixer(5), _Mixer(3), nn.LayerNorm(_WIDTH))
        self.answer = nn.Linear(_WIDTH, 6)
        nn.init.zeros_(self.answer.weight)

    def forward(self, tokens: Tensor, places: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From each scene's tokens, and each patch's x and y: sides, scores and attention.

        The scores are the logits of objectness and of the box's overlap with the true one.
        """
        x = self.before(self.read(tokens))
        asked = self.ask(x).flatten(1, 2).float()
        with torch.autocast("cpu", enabled=False):  # Squared distances need all their bits.
            queries, keys, focus = asked.split([_KEYS, _KEYS, 1], dim=2)
            # One product gives q.k - focus * distance ** 2, up to a constant for each row.
            focus, places = 0.05 * focus.clamp(max=4).exp(), places.expand(asked.shape[0], -1, -1)
            squares = places * places
            left = torch.cat([queries / math.sqrt(_KEYS), 2 * focus * places, -focus], dim=2)
            right = torch.cat([keys, places, squares.sum(2, True)], dim=2)
            attention = (left @ right.transpose(1, 2)).softmax(2)
            gathered = attention @ torch.cat([keys, places, squares], dim=2)
        kin, centre, moments = torch.split(gathered, [_KEYS, 2, 2], dim=2)
        half = (3 * (moments - centre * centre).clamp(min=0) + 0.25).sqrt()
        shift = centre - places
        guess = torch.cat([half - shift, half + shift], dim=2).clamp(min=0.2).log()
        hints = self.gather(torch.cat([kin, guess, half.log(), shift / half], dim=2))
        answers = self.answer(self.after(x + hints.reshape_as(x))).flatten(1, 2).float()
        return (guess + answers[..., :4]).clamp(max=4).exp(), answers[..., 4:], attention


def places_of(height: int, width: int) -> Tensor:
    rows, columns = np.mgrid[:height, :width].reshape(2, -1)
    return torch.tensor(np.column_stack([columns - width / 2, rows - height / 2])).float()


def loss(head: BoxHead, batch: Sequence[Target]) -> Tensor:
    tokens = torch.stack([target.tokens for target in batch])
    answers = head(tokens, places_of(*tokens.shape[1:3]))
    return torch.stack([_loss(*row) for row in zip(batch, *answers, strict=True)]).sum()


def _loss(target: Target, sides: Tensor, scores: Tensor, attention: Tensor) -> Tensor:
    ours, true, weights = sides[target.patches], target.sides, target.weights
    shared, hull = _area(torch.minimum(ours, true)), _area(torch.maximum(ours, true))
    union = _area(ours) + _area(true) - shared
    overlap = (shared / union).detach()
    misfit = 2 - shared / union - union / hull  # 1 - generalised IoU

    members = target.covers[target.objects]
    members = members / members.sum(1, True)
    grouping = -(members * (attention[target.patches] + 1e-8).log()).sum(1)
    fit = functional.binary_cross_entropy_with_logits(
        scores[target.patches, 1], overlap, reduction="none"
    )
    wanted = torch.zeros(len(scores))
    wanted[target.patches] = overlap * target.interests
    emphasis = _BACKGROUND_WEIGHT * scores[:, 0].detach().sigmoid() ** 1.5
    emphasis[target.patches] = weights
    objectness = functional.binary_cross_entropy_with_logits(
        scores[:, 0], wanted, emphasis, reduction="sum"
    )
    return (torch.sum(weights * (2 * misfit + 0.5 * grouping + 0.5 * fit)) + objectness) / 20


def train(targets: Sequence[Target], epochs: int) -> BoxHead:
    torch.manual_seed(0)
    head = BoxHead(targets[0].tokens.shape[-1])
    groups = training.grouped(targets, lambda target: target.tokens.shape)
    training.fit(head, groups, loss, epochs=epochs, batch=_BATCH, rate=2e-3)
    return head


def export(head: BoxHead, file: Path) -> None:
    class OneScene(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.head = head

        def forward(self, tokens: Tensor, places: Tensor) -> tuple[Tensor, Tensor]:
            sides, scores, _ = self.head(tokens[None], places)
            return sides[0], scores[0].sigmoid()

    inputs = {"tokens": torch.zeros(4, 6, head.features), "places": places_of(4, 6)}
    axes = {"tokens": {0: "rows", 1: "columns"}, "places": {0: "patches"}}
    training.export(OneScene(), inputs, axes, ["sides", "scores"], file)


def _area(sides: Tensor) -> Tensor:
    return (sides[:, 0] + sides[:, 2]) * (sides[:, 1] + sides[:, 3])
