"""The memory's verbs. Each is said once, as a method; its service, call and command follow."""

import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from clp_snn_ros.memory.errors import TeachingError

F = TypeVar("F", bound=Callable[..., Any])


class Verb(NamedTuple):
    summary: str
    parameters: dict[str, inspect.Parameter]  # Without `self` and `request_id`.
    result: Any  # The annotation.
    changes: bool  # Whether it may change the memory.
    command: bool  # Whether `clp-snn memory` derives an action from it.


VERBS: dict[str, Verb] = {}


def verb(method: F) -> F:
    """Offer a method of `Memory` to other processes."""
    signature, summary = inspect.signature(method), (method.__doc__ or "").partition("\n")[0]
    given = {name: p for name, p in signature.parameters.items() if name != "self"}
    changes = given.pop("request_id", None) is not None
    VERBS[method.__name__] = Verb(summary, given, signature.return_annotation, changes, False)
    return method


def command(method: F) -> F:
    """A verb that is an action of `clp-snn memory` too."""
    verb(method)
    VERBS[method.__name__] = VERBS[method.__name__]._replace(command=True)
    return method


def encode(value: Any) -> tuple[str, bytes]:
    """JSON, in which bytes and arrays are references into the data that comes beside it."""
    data = bytearray()

    def plain(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, np.ndarray) and item.dtype.kind == "f":
            return {"$floats": plain(item.astype("<f4").tobytes()), "shape": item.shape}
        if isinstance(item, bytes | bytearray | memoryview):
            start = len(data)
            data.extend(item)
            return {"$bytes": [start, len(data)]}
        if isinstance(item, Mapping) or hasattr(item, "_asdict"):
            fields = item if isinstance(item, Mapping) else item._asdict()
            return {f"${k}" if k.startswith("$") else k: plain(v) for k, v in fields.items()}
        if isinstance(item, Iterable) and not isinstance(item, str):
            return [plain(each) for each in item]
        if item is None or isinstance(item, str | int | float):
            return item
        raise TeachingError(f"{item!r:.40} cannot be sent to a learner.")

    return json.dumps(plain(value), separators=(",", ":")), bytes(data)


def decode(text: str, data: bytes, annotation: Any = Any) -> Any:
    """The reverse of `encode`. Named tuples come back as the annotation has them."""

    def resolve(fields: dict[str, Any]) -> Any:
        if "$bytes" in fields:
            return data[slice(*fields["$bytes"])]
        if "$floats" in fields:
            return np.frombuffer(fields["$floats"], "<f4").reshape(fields["shape"])
        return {key.removeprefix("$"): value for key, value in fields.items()}

    try:
        return _typed(json.loads(text, object_hook=resolve), annotation)
    except (TypeError, ValueError, LookupError, RecursionError) as error:
        raise TeachingError(f"A message is not the JSON that was expected: {error}.") from None


def _typed(value: Any, annotation: Any) -> Any:
    if hasattr(annotation, "_fields"):
        hints = get_type_hints(annotation)
        return annotation(**{name: _typed(value[name], hints[name]) for name in hints})
    if (kind := get_origin(annotation)) in (list, tuple):
        return kind(_typed(each, get_args(annotation)[0]) for each in value)
    return value
