"""The backbone against OpenVINO, and against the one matrix product that is its limit."""

import sys
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from skimage import data

from clp_snn_ros.bench.seeing import camera_frames
from clp_snn_ros.bench.timing import Comparison, race
from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.vision import dinov2
from clp_snn_ros.vision.backbone import Backbone, cached_file, unit
from clp_snn_ros.vision.catalogue import SIDE, find_model
from clp_snn_ros.vision.pictures import Pixels
from clp_snn_ros.vision.runtime import Session

LEEWAY = 0.005  # By which a rival's cosine to the float32 features may fall short of ours.

_CALIBRATION = ("astronaut", "chelsea", "rocket")  # Not the photograph that is timed.

Embedder = Callable[[Pixels], NDArray[np.float32]]


def against_openvino(backbone: Backbone, frames: int) -> Iterator[Comparison]:
    """Against the fastest of its settings whose features are as near float32's as ours are."""
    openvino, pictures = import_openvino(), camera_frames(frames)
    exact = Backbone(backbone.name, precision="float32", threads=backbone.threads)
    probes = pictures[:: max(frames // 4, 1)]
    truths = [exact.embed(rgb) for rgb in probes]

    def fidelity(embed: Embedder) -> float:
        return float(np.mean([embed(rgb) @ x for rgb, x in zip(probes, truths, strict=True)]))

    least = fidelity(backbone.embed) - LEEWAY
    settings = _openvino_settings(openvino, backbone)
    accurate = {name: embed for name, embed in settings if fidelity(embed) >= least}
    if not accurate:
        raise ClpSnnError(f"OpenVINO does not reproduce the features of {backbone.name}.")
    heat = race(accurate, pictures[: max(frames // 10, 4)])
    fastest = min(heat, key=lambda name: heat[name].median)
    times = race({"ours": backbone.embed, fastest: accurate[fastest]}, pictures)
    what = f"Backbone.embed, {backbone.precision}, 640x480"
    yield Comparison(what, times["ours"], f"OpenVINO at its fastest: {fastest}", times[fastest])


def import_openvino() -> Any:
    """OpenVINO without its model converter, which reports home as soon as it is imported."""
    for module in ("openvino.tools.ovc", "openvino_telemetry"):
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]
    try:
        import openvino
    except ImportError:
        raise ClpSnnError("OpenVINO is not installed. Run: pip install openvino") from None
    return openvino


def _openvino_settings(openvino: Any, backbone: Backbone) -> Iterator[tuple[str, Embedder]]:
    core = openvino.Core()
    offered = core.get_property("CPU", "OPTIMIZATION_CAPABILITIES")
    types = ["f32", *(t for t, name in (("bf16", "BF16"), ("f16", "FP16")) if name in offered)]
    graph = onnx.load(cached_file(find_model(backbone.name), "float32"))
    graphs = {
        "float weights": graph,
        "int8 weights": _with_int8_weights(graph),
        "int8 weights and calibrated activations": _with_int8_weights(_calibrated(graph)),
    }
    for weights, file in graphs.items():
        try:
            model = core.read_model(file.SerializeToString(), b"")
        except RuntimeError as error:
            raise ClpSnnError(f"This OpenVINO cannot read the graph: {error}") from None
        for kind in types:
            options = {
                "PERFORMANCE_HINT": "LATENCY",
                "INFERENCE_NUM_THREADS": backbone.threads,
                "ENABLE_HYPER_THREADING": True,  # Or it may use fewer threads than it is given.
                "INFERENCE_PRECISION_HINT": kind,
                "DYNAMIC_QUANTIZATION_GROUP_SIZE": 128,
            }
            request = core.compile_model(model, "CPU", options).create_infer_request()

            def embed(rgb: Pixels, request: Any = request) -> NDArray[np.float32]:
                return unit(request.infer([backbone.prepare(rgb)])[0].ravel())

            yield f"{weights}, {kind}", embed


def _linear_layers(model: onnx.ModelProto) -> list[onnx.NodeProto]:
    matrices = {tensor.name for tensor in model.graph.initializer if len(tensor.dims) == 2}
    return [n for n in model.graph.node if n.op_type == "MatMul" and n.input[1] in matrices]


def _with_int8_weights(model: onnx.ModelProto) -> onnx.ModelProto:
    """Where it has the instructions, OpenVINO then quantises the activations as it runs."""
    model = deepcopy(model)
    tensors = {tensor.name: tensor for tensor in model.graph.initializer}
    for name in [layer.input[1] for layer in _linear_layers(model)]:
        steps, scales = dinov2.quantise(numpy_helper.to_array(tensors[name]))
        tensors[name].CopyFrom(numpy_helper.from_array(steps, f"{name}.steps"))
        grid = {f"{name}.scales": scales, f"{name}.zero": np.zeros(len(scales), np.int8)}
        model.graph.initializer.extend(numpy_helper.from_array(v, key) for key, v in grid.items())
        node = helper.make_node("DequantizeLinear", [f"{name}.steps", *grid], [name], axis=1)
        model.graph.node.insert(0, node)
    return model


def _calibrated(model: onnx.ModelProto) -> onnx.ModelProto:
    """With each linear layer's input quantised to the range that it has on a few photographs."""
    model, probe = deepcopy(model), deepcopy(model)
    names = list(dict.fromkeys(layer.input[0] for layer in _linear_layers(model)))
    probe.graph.output.extend(map(helper.make_empty_tensor_value_info, names))
    session = Session(probe.SerializeToString())
    pictures = (Backbone.prepare(getattr(data, name)()) for name in _CALIBRATION)
    runs = [[(x.min(), x.max()) for x in session.run({"pixels": p}, names)] for p in pictures]
    for name, bounds in zip(names, np.swapaxes(runs, 0, 1), strict=True):
        low = min(bounds.min(), 0.0)
        scale = (bounds.max() - low) / 255
        grid = {f"{name}.scale": np.float32(scale), f"{name}.zero": np.uint8(round(-low / scale))}
        model.graph.initializer.extend(
            numpy_helper.from_array(np.array(value), key) for key, value in grid.items()
        )
        readers = [layer for layer in _linear_layers(model) if layer.input[0] == name]
        place = list(model.graph.node).index(readers[0])
        for reader in readers:
            reader.input[0] = f"{name}.rounded"
        for node in (
            helper.make_node("DequantizeLinear", [f"{name}.steps", *grid], [f"{name}.rounded"]),
            helper.make_node("QuantizeLinear", [name, *grid], [f"{name}.steps"]),
        ):
            model.graph.node.insert(place, node)
    return model


def against_one_product(backbone: Backbone, frames: int) -> Iterator[Comparison]:
    """The product has a row for each token, and as many weights as the blocks' linear layers."""
    model = find_model(backbone.name)
    if not model.is_dinov2:
        raise ClpSnnError(f"{backbone.name} has no int8 form.")
    width, tokens = model.config["hidden_size"], (SIDE // model.config["patch_size"]) ** 2 + 1
    # A block has 12 width x width matrices. Side by side, their output would not fit a cache.
    inner, columns = 12 * width, model.config["num_hidden_layers"] * width
    random = np.random.default_rng(0)
    weights, _ = dinov2.quantise(random.standard_normal((inner, columns), np.float32))
    graph = helper.make_graph(
        [helper.make_node("MatMulInteger", ["x", "weights"], ["y"])],
        "product",
        [helper.make_tensor_value_info("x", TensorProto.UINT8, [tokens, inner])],
        [helper.make_tensor_value_info("y", TensorProto.INT32, [tokens, columns])],
        [numpy_helper.from_array(weights, "weights")],
    )
    file = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    session = Session(file.SerializeToString(), threads=backbone.threads)
    inputs = {"x": random.integers(256, size=(tokens, inner), dtype=np.uint8)}
    rivals = {"ours": backbone.embed, "product": lambda _: session.run(inputs)}
    times = race(rivals, camera_frames(frames))
    what = f"Backbone.embed, {backbone.precision}, 640x480"
    rival = "one int8 matrix product of as many multiplications"
    yield Comparison(what, times["ours"], rival, times["product"])
