"""What the heads share: two layers, the training loop and the export."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn
from torch.nn import functional
from tqdm import tqdm

Example = TypeVar("Example")
Head = TypeVar("Head", bound=nn.Module)


class Narrowing(nn.Module):
    """Narrows the backbone's tokens. In training it leaves out a tenth of their features."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.narrow, self.norm = nn.Linear(features, width), nn.LayerNorm(width)

    def forward(self, tokens: Tensor) -> Tensor:
        weight: Tensor = self.narrow.weight
        if self.training:
            weight = weight * functional.dropout(torch.ones(weight.shape[1]), 0.1)
        normed: Tensor = self.norm(functional.linear(tokens, weight, self.narrow.bias))
        return normed


def mixer(width: int) -> nn.Module:
    wide = 2 * width
    return nn.Sequential(
        nn.LayerNorm(width), nn.Linear(width, wide), nn.ReLU(), nn.Linear(wide, width)
    )


def grouped(examples: Iterable[Example], key: Callable[[Example], Hashable]) -> list[list[Example]]:
    groups = defaultdict(list)
    for example in examples:
        groups[key(example)].append(example)
    return list(groups.values())


def fit(
    head: Head,
    groups: Sequence[Sequence[Example]],
    loss: Callable[[Head, Sequence[Example]], Tensor],
    *,
    epochs: int,
    batch: int,
    rate: float,
) -> None:
    """Each batch is drawn from one group, whose examples are of one shape."""
    torch.set_flush_denormal(True)  # Far patches get next to no attention, which is slow.
    rng = np.random.default_rng(0)
    batches = [
        [group[index] for index in chosen]
        for _ in range(epochs)
        for group in groups
        for chosen in np.array_split(rng.permutation(len(group)), max(len(group) // batch, 1))
    ]
    batches = [batches[index] for index in rng.permutation(len(batches))]
    optimiser = torch.optim.AdamW(head.parameters(), weight_decay=0.05, fused=True)
    steps = max(len(batches), 20)  # Or the schedule has no room to warm up.
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.1)
    mean = 0.0
    for examples in (progress := tqdm(batches, type(head).__name__, mininterval=20)):
        with torch.autocast("cpu", torch.bfloat16):
            error = loss(head, examples)
        error.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(head.parameters(), 5)
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
        mean += (error.item() - mean) / 100
        progress.set_postfix(loss=mean, refresh=False)
    head.eval()


def export(
    model: nn.Module,
    inputs: Mapping[str, Tensor],
    axes: Mapping[str, Mapping[int, str]],
    outputs: Sequence[str],
    file: Path,
) -> None:
    """Large weights are stored in 16 bits, and the runtime widens them as it loads the file."""
    torch.onnx.export(
        model.eval(),
        tuple(inputs.values()),
        file,
        input_names=list(inputs),
        output_names=outputs,
        dynamic_axes=axes,
        opset_version=17,
        dynamo=False,
    )
    exported = onnx.load(file)
    for weights in exported.graph.initializer:
        if (values := numpy_helper.to_array(weights)).size > 1000:
            name, stored = weights.name, f"{weights.name}.half"
            weights.CopyFrom(numpy_helper.from_array(values.astype(np.float16), stored))
            widen = onnx.helper.make_node("Cast", [stored], [name], to=onnx.TensorProto.FLOAT)
            exported.graph.node.insert(0, widen)
    onnx.save(exported, file)
