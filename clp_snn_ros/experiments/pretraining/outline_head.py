"""The network that turns a box's tokens and colours into the mask of its object."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from clp_snn_ros.scene.outlines import GRID, SIDE

TOKEN_STEP = 1 / 12  # Tokens wait for their turn as int8, in steps of this size.

_WIDTH = 96
_COARSE, _FINE = 24, 12  # Channels at a quarter and at half of the answer's side.


class Squares(NamedTuple):
    tokens: Tensor  # boxes x patches x features, as int8.
    pixels: Tensor  # boxes x side x side x 3, as uint8.
    masks: Tensor  # boxes x side x side, from 0 to 255.


class _Block(nn.Module):
    """A transformer's, in operations that every version of ONNX Runtime has."""

    def __init__(self) -> None:
        super().__init__()
        self.ask = nn.Sequential(nn.LayerNorm(_WIDTH), nn.Linear(_WIDTH, 3 * _WIDTH))
        self.gather = nn.Linear(_WIDTH, _WIDTH)
        self.mix = nn.Sequential(
            nn.LayerNorm(_WIDTH),
            nn.Linear(_WIDTH, 2 * _WIDTH),
            nn.ReLU(),
            nn.Linear(2 * _WIDTH, _WIDTH),
        )

    def forward(self, x: Tensor) -> Tensor:
        heads = self.ask(x).reshape(-1, GRID**2, 3, 3, _WIDTH // 3).permute(2, 0, 3, 1, 4)
        gathered = functional.scaled_dot_product_attention(heads[0], heads[1], heads[2])
        x = x + self.gather(gathered.transpose(1, 2).flatten(2))
        mixed: Tensor = x + self.mix(x)
        return mixed


def _convolution(before: int, after: int, size: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(before, after, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU())


class OutlineHead(nn.Module):
    """The tokens give a coarse mask. Each pixel then asks those of its colour nearby."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.read = nn.Sequential(nn.Linear(features, _WIDTH), nn.LayerNorm(_WIDTH))
        self.places = nn.Parameter(0.3 * torch.randn(GRID**2, _WIDTH))
        self.blocks = nn.Sequential(
            _Block(), _Block(), nn.LayerNorm(_WIDTH), nn.Linear(_WIDTH, 4 * _COARSE)
        )
        self.halve, self.quarter = _convolution(3, _FINE, 4, 2), _convolution(_FINE, 16, 4, 2)
        self.coarse = nn.Sequential(
            _convolution(_COARSE + 16, _COARSE), nn.Conv2d(_COARSE, 7, 3, padding=1)
        )
        opponents = torch.tensor([[1.0, 1, 1], [4, -4, 0], [2, 2, -4]])
        self.colour = nn.Parameter(opponents[..., None, None] / 4)
        self.reach = nn.Parameter(torch.tensor(0.5))
        self.fine = nn.Sequential(
            _convolution(_FINE + 8, 16), nn.Conv2d(16, 4, 3, padding=1), nn.PixelShuffle(2)
        )

    def forward(self, tokens: Tensor, pixels: Tensor) -> tuple[Tensor, Tensor]:
        """The logits of the mask, and of its coarse form."""
        rgb = pixels.permute(0, 3, 1, 2).float() / 255
        rgb = rgb - rgb.mean((2, 3), keepdim=True)
        rgb = rgb / ((rgb * rgb).mean((1, 2, 3), keepdim=True).sqrt() + 0.05)
        patches = self.blocks(self.read(tokens) + self.places)
        spread = functional.pixel_shuffle(
            patches.transpose(1, 2).reshape(-1, 4 * _COARSE, GRID, GRID), 2
        )
        edges = self.halve(rgb)
        coarse = self.coarse(torch.cat([spread, self.quarter(edges)], 1))
        votes = self._votes(functional.avg_pool2d(rgb, 2), coarse[:, :1].sigmoid())
        fine = self.fine(torch.cat([edges, _enlarged(coarse, 2), 4 * votes - 2], 1))
        return (fine + _enlarged(coarse[:, :1], 4))[:, 0], coarse[:, 0]

    def _votes(self, rgb: Tensor, coarse: Tensor) -> Tensor:
        """A bilateral filter of the coarse mask, written as attention."""
        line = torch.linspace(-4, 4, SIDE // 2) * self.reach
        places = torch.stack(torch.meshgrid(line, line, indexing="ij"))
        colours = functional.conv2d(rgb, 8 * self.colour)
        points = torch.cat([colours, places.expand(rgb.shape[0], -1, -1, -1)], 1)
        asking, asked = (
            points.flatten(2).transpose(1, 2),
            functional.avg_pool2d(points, 2).flatten(2).transpose(1, 2),
        )
        # One product gives -distance ** 2 / 2, up to a constant for each row.
        queries = torch.cat([asking, torch.ones_like(asking[..., :1])], 2)
        keys = torch.cat([asked, -(asked * asked).sum(2, keepdim=True) / 2], 2)
        values = coarse.flatten(2).transpose(1, 2).expand_as(keys).contiguous()
        votes = functional.scaled_dot_product_attention(
            queries[:, None], keys[:, None], values[:, None], scale=1.0
        )
        return votes[..., 0].reshape(-1, 1, SIDE // 2, SIDE // 2)


def _enlarged(x: Tensor, factor: int) -> Tensor:
    enlarged: Tensor = functional.interpolate(x, scale_factor=factor, mode="bilinear")
    return enlarged


def loss(head: OutlineHead, squares: Squares) -> Tensor:
    """Cross-entropy of both masks, and what the fine one lacks of a full overlap."""
    kept = (torch.rand(len(squares.tokens), 1, squares.tokens.shape[-1]) > 0.2) * (TOKEN_STEP / 0.8)
    fine, coarse = head(squares.tokens * kept, squares.pixels)
    true, ours = squares.masks / 255, fine.sigmoid()
    shared = (ours * true).sum((1, 2))
    overlap = shared / ((ours + true).sum((1, 2)) - shared)
    entropy = functional.binary_cross_entropy_with_logits
    rough = entropy(coarse, functional.avg_pool2d(true, 4))
    return entropy(fine, true) + 0.5 * rough + 1 - torch.mean(overlap)


def train(
    squares: Squares, epochs: int, after_epoch: Callable[[OutlineHead], None], batch: int = 32
) -> OutlineHead:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)  # Far colours get next to no attention, which is slow.
    head = OutlineHead(squares.tokens.shape[-1])
    optimiser = torch.optim.AdamW(head.parameters(), weight_decay=0.05, fused=True)
    count = len(squares.tokens)
    steps = count // batch
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, epochs * steps, pct_start=0.1)
    for _ in range(epochs):
        head.train()
        for chosen in torch.randperm(count)[: steps * batch].reshape(steps, batch):
            torch.autograd.backward(loss(head, Squares(*(part[chosen] for part in squares))))
            nn.utils.clip_grad_norm_(head.parameters(), 2)
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        after_epoch(head.eval())
    return head


def overlap(head: OutlineHead, squares: Squares) -> float:
    """The mean intersection over union with the true masks."""
    with torch.no_grad():
        ours = head(squares.tokens * TOKEN_STEP, squares.pixels)[0] > 0
    true = squares.masks > 127
    return float(((ours & true).sum((1, 2)) / (ours | true).sum((1, 2))).mean())


def export(head: OutlineHead, file: Path) -> None:
    class Fine(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.head = head

        def forward(self, tokens: Tensor, pixels: Tensor) -> Tensor:
            return self.head.forward(tokens, pixels)[0]

    tokens = torch.zeros(1, GRID**2, head.get_parameter("read.0.weight").shape[1])
    torch.onnx.export(
        Fine().eval(),
        (tokens, torch.zeros(1, SIDE, SIDE, 3, dtype=torch.uint8)),
        file,
        input_names=["tokens", "pixels"],
        output_names=["logits"],
        opset_version=17,
        dynamo=False,
    )
