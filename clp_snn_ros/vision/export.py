"""Writes a backbone's ONNX file. `Backbone` runs this module as a process, to keep torch out."""

import fcntl
import io
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

import onnx
from onnx import TensorProto, helper, numpy_helper

from clp_snn_ros.installation.libraries import explain_import
from clp_snn_ros.vision import dinov2
from clp_snn_ros.vision.catalogue import SIDE, BackboneError, Model, Normalisation, find_model
from clp_snn_ros.vision.weights import dinov2_arrays, fetch, load_network

Builder = Callable[[Model, str], onnx.ModelProto]


def features(model: Model, precision: str) -> onnx.ModelProto:
    """The graph from one picture to its feature vector."""
    if model.is_dinov2:
        arrays = dinov2_arrays(model)
        return dinov2.build(model.config, arrays, model.pixels, int8=precision == "int8")
    graph = onnx.load(fetch(model)) if model.library == "onnx" else _trace(model)
    return _feed_with_pixels(graph, model.pixels)


def export(
    model: Model, precision: str, target: Path, build: Builder = features, *, again: bool = False
) -> None:
    """Write the file whole or not at all. Of several processes, one writes and the rest wait.

    With `again`, a file that exists is replaced, at the moment when the new one is whole.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if target.exists() and not again:
            return
        graph = _convert(model, precision, build).SerializeToString()
        partial = target.with_suffix(".partial")
        try:
            with partial.open("wb") as stream:
                stream.write(graph)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def _convert(model: Model, precision: str, build: Builder) -> onnx.ModelProto:
    if not model.is_dinov2 and model.library != "onnx":
        import torch  # noqa: F401 (Nothing is downloaded for a model that cannot be exported.)
    file = fetch(model)
    try:
        return build(model, precision)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # What a wrong or damaged file raises is up to each library.
        detail = str(error).strip().partition("\n")[0][:200]
        raise BackboneError(
            f"{file} cannot be loaded as {model.architecture} ({type(error).__name__}: {detail}). "
            "Check that the file is whole, and holds the weights of this network."
        ) from error


def _trace(model: Model) -> onnx.ModelProto:
    import torch

    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about other input sizes, which never come.
        torch.onnx.export(
            load_network(model),
            (torch.zeros(1, 3, SIDE, SIDE),),
            stream,  # type: ignore[arg-type]
            opset_version=17,
            dynamo=False,
        )
    return onnx.load_from_string(stream.getvalue())


def _feed_with_pixels(model: onnx.ModelProto, pixels: Normalisation) -> onnx.ModelProto:
    """Put the step from one 8-bit image to a normalised batch in front of the graph."""
    graph = model.graph
    batch = graph.input.pop(0).name
    gain, offset = pixels.affine()
    for name, values in (("pixels.gain", gain), ("pixels.offset", offset)):
        graph.initializer.append(numpy_helper.from_array(values.reshape(1, 3, 1, 1), name))
    steps = [
        helper.make_node("Transpose", ["pixels"], ["pixels.planes"], perm=[2, 0, 1]),
        helper.make_node("Cast", ["pixels.planes"], ["pixels.float"], to=TensorProto.FLOAT),
        helper.make_node("Mul", ["pixels.float", "pixels.gain"], ["pixels.scaled"]),
        helper.make_node("Add", ["pixels.scaled", "pixels.offset"], [batch]),
    ]
    for place, step in enumerate(steps):
        graph.node.insert(place, step)
    graph.input.append(helper.make_tensor_value_info("pixels", TensorProto.UINT8, [SIDE, SIDE, 3]))
    return model


def main(
    name: str, weights: str, precision: str, target: str, builder: str = "", again: str = ""
) -> int:
    """The reason for a failure goes to standard output, and progress to standard error."""
    try:
        build = resolve_name(builder) if builder else features
        export(find_model(name, weights), precision, Path(target), build, again=bool(again))
    except ImportError as error:
        print(f"The backbone {name} cannot be exported. {explain_import(error)}")
    except MemoryError:
        print(f"There is not enough memory to export the backbone {name}.")
    except (BackboneError, OSError) as error:
        print(error)
    except KeyboardInterrupt:
        print("It was interrupted.")
    else:
        return 0
    return 2


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
