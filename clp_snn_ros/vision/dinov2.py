"""DINOv2 as ONNX graphs, written from its transformers checkpoint.

A traced model repeats, for every frame, work that these graphs do once: pixel normalisation, the
layer norms' gains and the layer scales are folded into the matrices beside them. The graph for
one 224x224 frame also holds its position embeddings ready, and its last block computes the class
token alone.

The float32 graphs are exact. The int8 graphs also embed the patches in integers, and give all
that is added to the tokens zero mean, so that a layer norm need only scale them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import cv2
import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from clp_snn_ros.vision.catalogue import SIDE, Normalisation

Floats = NDArray[np.floating[Any]]

_RUNTIME = "com.microsoft"  # The domain of ONNX Runtime's fused operators.
_NO_ZERO_POINT = ""
_GREY = 114  # About the mean of all pixels. Taken off first, so that it meets no rounded weight.


def quantise(matrix: Floats) -> tuple[NDArray[np.int8], Floats]:
    """Int8 weights (inputs x outputs) and a scale per output, exact on every x86 processor.

    Without VNNI, x86 adds the products of two neighbouring inputs in 16 bits, and saturates.
    Inputs reach 255, so the two weights must not sum past 128. That costs under half a bit.
    """
    pairs = np.abs(matrix[:-1:2] + matrix[1::2])
    peak = np.maximum(np.abs(matrix).max(axis=0), pairs.max(axis=0))
    scale = (np.maximum(peak, 1e-20) / 127).astype(np.float32)
    return np.rint(matrix / scale).astype(np.int8), scale


def quantise_filters(matrix: Floats) -> tuple[NDArray[np.int8], Floats]:
    """The same for a patch's pixels, where each rounding error is passed on to the next pixel.

    Neighbouring pixels are alike, so the errors cancel. A weight may be off by a whole step.
    """
    scale = quantise(matrix)[1] * np.float32(127 / 125)
    sums = np.rint((matrix / scale).reshape(-1, 3, len(scale)).cumsum(axis=0))
    return np.diff(sums, axis=0, prepend=0).reshape(matrix.shape).astype(np.int8), scale


def build(
    config: Mapping[str, Any], tensors: Mapping[str, Floats], pixels: Normalisation, *, int8: bool
) -> onnx.ModelProto:
    """The graph from `pixels` (uint8, 224 x 224 x 3) to `feature`, the normed class token."""
    graph = _GraphWriter(config, tensors, int8)
    tokens = graph.embed("pixels", pixels)
    depth = config["num_hidden_layers"]
    for index in range(depth):
        tokens = graph.block(tokens, f"encoder.layer.{index}", last=index == depth - 1)
    tokens = graph.norm(tokens, tensors["layernorm.weight"], tensors["layernorm.bias"])
    graph.nodes.append(helper.make_node("Reshape", [tokens, graph.constant([-1])], ["feature"]))
    return graph.model(
        [helper.make_tensor_value_info("pixels", TensorProto.UINT8, [SIDE, SIDE, 3])],
        [helper.make_tensor_value_info("feature", TensorProto.FLOAT, [config["hidden_size"]])],
    )


def build_tokens(
    config: Mapping[str, Any],
    tensors: Mapping[str, Floats],
    pixels: Normalisation,
    *,
    int8: bool,
    layers: Sequence[int],
) -> onnx.ModelProto:
    """The graph from a picture of any size to `tokens`.

    It reads each patch's pixels, and a matrix for each axis that resamples the position embeddings.
    It gives 1 + patches x layers x features: the class token and then the patches row by
    row, after each of these layers, with zero mean and unit variance.
    """
    graph, width = _GraphWriter(config, tensors, int8), config["hidden_size"]
    tokens, taps = graph.embed_any("patches", "rows", "columns", pixels), []
    for index in range(max(layers)):
        tokens = graph.block(tokens, f"encoder.layer.{index}", last=False)
        if index + 1 in layers:
            taps.append(graph.norm(tokens, np.ones(width, np.float32)))
    shape = graph.constant([-1, len(layers), width])
    graph.nodes.append(
        helper.make_node("Reshape", [graph.node("Concat", *taps, axis=2), shape], ["tokens"])
    )
    return graph.model(
        [
            helper.make_tensor_value_info("patches", TensorProto.UINT8, [1, "count", None]),
            helper.make_tensor_value_info("rows", TensorProto.FLOAT, ["height", None]),
            helper.make_tensor_value_info("columns", TensorProto.FLOAT, ["width", None]),
        ],
        [helper.make_tensor_value_info("tokens", TensorProto.FLOAT, [None, len(layers), width])],
    )


class _GraphWriter:
    """Each method adds nodes, and returns the name of their result."""

    def __init__(self, config: Mapping[str, Any], tensors: Mapping[str, Floats], int8: bool):
        self.config, self.tensors, self.int8 = config, tensors, int8
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def model(
        self, inputs: list[onnx.ValueInfoProto], outputs: list[onnx.ValueInfoProto]
    ) -> onnx.ModelProto:
        return helper.make_model(
            helper.make_graph(self.nodes, "dinov2", inputs, outputs, self.constants),
            opset_imports=[helper.make_opsetid("", 17), helper.make_opsetid(_RUNTIME, 1)],
            ir_version=8,
        )

    def embed(self, image: str, pixels: Normalisation) -> str:
        patch = self.config["patch_size"]
        grid = SIDE // patch
        matrix, class_token, positions = self.embeddings(pixels)
        x = self.node("Reshape", image, [grid, patch, grid, patch * 3])
        x = self.node("Transpose", x, perm=[0, 2, 1, 3])
        x = self.node("Reshape", x, [1, grid * grid, -1])
        x = self.node("Add", self.project(x, matrix), _resample(positions, grid))
        return self.node("Concat", class_token, x, axis=1)

    def embed_any(self, patches: str, rows: str, columns: str, pixels: Normalisation) -> str:
        matrix, class_token, positions = self.embeddings(pixels)
        side, width = round(len(positions) ** 0.5), positions.shape[1]
        places = self.node("MatMul", rows, positions.reshape(side, -1))
        places = self.node("MatMul", columns, self.node("Reshape", places, [-1, side, width]))
        x = self.project(patches, matrix)
        x = self.node("Add", x, self.node("Reshape", places, [1, -1, width]))
        return self.node("Concat", class_token, x, axis=1)

    def embeddings(self, pixels: Normalisation) -> tuple[Floats, Floats, Floats]:
        """The matrix for a patch's 8-bit pixels, the class token, and what each place adds."""
        kernel = self.tensors["embeddings.patch_embeddings.projection.weight"]
        matrix = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
        gain, offset = (np.tile(part, self.config["patch_size"] ** 2) for part in pixels.affine())
        bias = self.tensors["embeddings.patch_embeddings.projection.bias"] + offset @ matrix
        positions = self.tensors["embeddings.position_embeddings"][0]
        class_token = self.tensors["embeddings.cls_token"] + positions[0]
        matrix, positions = gain[:, None] * matrix, positions[1:] + bias
        return self.centred(matrix), self.centred(class_token), self.centred(positions)

    def project(self, patches: str, matrix: Floats) -> str:
        if not self.int8:
            return self.node("MatMul", self.node("Cast", patches, to=TensorProto.FLOAT), matrix)
        steps, scales = quantise_filters(matrix)
        grids = np.ones(1, np.float32), scales, np.full(1, _GREY, np.uint8), _NO_ZERO_POINT
        bias = _GREY * matrix.sum(axis=0)
        return self.node("MatMulIntegerToFloat", patches, steps, *grids, bias, domain=_RUNTIME)

    def centred(self, term: Floats) -> Floats:
        """Only layer norms read the tokens, so the mean of their features has no effect."""
        return term - term.mean(axis=-1, keepdims=True) if self.int8 else term

    def block(self, tokens: str, name: str, *, last: bool) -> str:
        parts = [f"{name}.attention.attention.{part}" for part in ("query", "key", "value")]
        normed, layers = self.norm_before(tokens, f"{name}.norm1", parts)
        asking = normed
        if last:
            tokens, asking = (self.node("Slice", x, [0], [1], [1]) for x in (tokens, normed))
        x = self.node(
            "MultiHeadAttention",
            self.linear(asking, *layers[0]),
            self.linear(normed, *layers[1]),
            self.linear(normed, *layers[2]),
            domain=_RUNTIME,
            num_heads=self.config["num_attention_heads"],
        )
        tokens = self.residual(tokens, x, f"{name}.attention.output.dense", f"{name}.layer_scale1")

        normed, layers = self.norm_before(tokens, f"{name}.norm2", [f"{name}.mlp.fc1"])
        x = self.node("Gelu", self.linear(normed, *layers[0]), domain=_RUNTIME)
        return self.residual(tokens, x, f"{name}.mlp.fc2", f"{name}.layer_scale2")

    def norm_before(
        self, x: str, name: str, readers: list[str]
    ) -> tuple[str, list[tuple[Floats, Floats]]]:
        """A layer norm, and the layers that read it with its gain and bias folded into them."""
        gain, shift = self.tensors[f"{name}.weight"], self.tensors[f"{name}.bias"]
        # Activations and weights each take half of the gain, which evens out their int8 errors.
        kept = np.sqrt(np.maximum(np.abs(gain), 1e-6))
        layers: list[tuple[Floats, Floats]] = [
            ((gain / kept)[:, None] * matrix, bias + shift @ matrix)
            for matrix, bias in map(self.layer, readers)
        ]
        return self.norm(x, kept), layers

    def residual(self, tokens: str, x: str, layer: str, layer_scale: str) -> str:
        matrix, bias = self.layer(layer)
        scale = self.tensors[f"{layer_scale}.lambda1"]
        added = self.linear(x, self.centred(matrix * scale), self.centred(bias * scale))
        return self.node("Add", tokens, added)

    def layer(self, name: str) -> tuple[Floats, Floats]:
        return self.tensors[f"{name}.weight"].T, self.tensors[f"{name}.bias"]

    def norm(self, x: str, *affine: Floats) -> str:
        only_scales = self.int8 and len(affine) == 1
        operator = "SimplifiedLayerNormalization" if only_scales else "LayerNormalization"
        return self.node(operator, x, *affine, epsilon=self.config["layer_norm_eps"])

    def linear(self, x: str, matrix: Floats, bias: Floats) -> str:
        if self.int8:
            return self.node(
                "DynamicQuantizeMatMul", x, *quantise(matrix), _NO_ZERO_POINT, bias, domain=_RUNTIME
            )
        return self.node("Add", self.node("MatMul", x, matrix), bias)

    def node(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        names = [x if isinstance(x, str) else self.constant(x) for x in inputs]
        result = f"{operator}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [result], result, **attributes))
        return result

    def constant(self, values: Any) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name


def _resample(positions: Floats, grid: int) -> Floats:
    """Position embeddings for a grid of another size. OpenCV's bicubic kernel is torch's."""
    side = round(len(positions) ** 0.5)
    planes = positions.T.reshape(-1, side, side)
    resized = [cv2.resize(plane, (grid, grid), interpolation=cv2.INTER_CUBIC) for plane in planes]
    return np.stack(resized, axis=-1, dtype=np.float32).reshape(grid * grid, -1)
