"""One learning step: against plain NumPy, torch, SLDA and Lava, and as the memory grows."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from clp_snn_ros.bench.timing import Comparison, Timing, race
from clp_snn_ros.experiments.methods import INVERSION_PERIOD
from clp_snn_ros.experiments.methods.means import Slda
from clp_snn_ros.experiments.methods.method import Task
from clp_snn_ros.installation.extras import has_torch
from clp_snn_ros.learning.backend import Floats, Ints
from clp_snn_ros.learning.jit import njit
from clp_snn_ros.learning.learner import Learner

PAPER_SIZE = 300, 1280  # Prototypes and features.
DEFAULT_DIM = 384
NAMES = 40

Lesson = tuple[Floats, int]
Step = Callable[[Lesson], object]


def against_plain_steps(steps: int) -> Iterator[Comparison]:
    centres, lessons = _clusters(*PAPER_SIZE, NAMES, steps)
    weights = np.rint(128 * centres).astype(np.int8).view(np.int64).ravel()
    rivals: dict[str, Step] = {
        "sim_int8": _step(_learner(centres, NAMES, backend="sim_int8", readout="winner")),
        "sim": _step(_learner(centres, NAMES, backend="sim", readout="winner")),
        "the same step in float32 NumPy": plain_step(centres.copy(), NAMES),
        "reading the int8 weights once": lambda _: _read(weights),
    }
    if has_torch():
        rivals["the same step in torch"] = _torch_step(centres, NAMES)
    times = race(rivals, lessons)
    for backend in ("sim_int8", "sim"):
        for rival in list(rivals)[2:]:
            if backend == "sim_int8" or "int8" not in rival:
                what = f"learn_one, {backend}, winner, 300 x 1,280"
                yield Comparison(what, times[backend], rival, times[rival])


def against_slda(steps: int) -> Iterator[Comparison]:
    """Each side names a sample and then learns it.

    A time is the mean over one of amortised SLDA's periods, so that its inversion counts.
    """
    centres, lessons = _clusters(300, DEFAULT_DIM, 80, max(steps // 5, 2 * INVERSION_PERIOD))
    task = Task(DEFAULT_DIM, [str(name) for name in range(80)], threshold=0.75, capacity=0)
    learner = _learner(centres, 80)
    learn = _step(learner)

    def ours(period: list[Lesson]) -> None:
        for lesson in period:
            learner.predict_one(lesson[0])
            learn(lesson)

    def theirs(slda: Slda) -> Callable[[list[Lesson]], None]:
        for number, centre in enumerate(centres):
            slda.learn(centre, number % 80)

        def run(period: list[Lesson]) -> None:
            for x, label in period:
                slda.predict(x[np.newaxis])
                slda.learn(x, label)

        return run

    rivals = {
        f"SLDA, inverting once in {INVERSION_PERIOD} samples": theirs(Slda(task, INVERSION_PERIOD)),
        "SLDA, inverting for each sample": theirs(Slda(task)),
    }
    ends = range(INVERSION_PERIOD, len(lessons) + 1, INVERSION_PERIOD)
    totals = race({"ours": ours, **rivals}, [lessons[end - INVERSION_PERIOD : end] for end in ends])
    times = {name: Timing(*(t / INVERSION_PERIOD for t in total)) for name, total in totals.items()}
    what = "predict_one and learn_one, sim, learned, 80 names x 384"
    for rival in rivals:
        yield Comparison(what, times["ours"], rival, times[rival])


def against_lava(steps: int) -> Iterator[Comparison]:
    centres, lessons = _clusters(*PAPER_SIZE, NAMES, steps // 100)
    settings: dict[str, Any] = {"rule": "imprint", "readout": "winner"}
    spiking = _learner(centres, NAMES, backend="spiking", **settings)
    with _learner(centres, NAMES, backend="lava", **settings) as lava:
        times = race({"spiking": _step(spiking), "lava": _step(lava)}, lessons)
    yield Comparison("learn_one, spiking, 300 x 1,280", times["spiking"], "lava", times["lava"])


def growth(steps: int) -> Iterator[dict[str, Any]]:
    """Step time and memory over prototypes (winner readout) and names (learned readout)."""
    sizes = (300, 3000, 30_000)
    cases = [(backend, "winner", n, NAMES) for backend in ("sim", "sim_int8") for n in sizes]
    cases += [("sim", "learned", names, names) for names in (40, 400, 4000)]
    for backend, readout, prototypes, names in cases:
        centres, lessons = _clusters(prototypes, DEFAULT_DIM, names, steps // 10)
        _step(_learner(centres[:2], names, backend=backend, readout=readout))(lessons[0])
        tracemalloc.start()
        learner = _learner(centres, names, backend=backend, readout=readout)
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        case = {"backend": backend, "readout": readout, "prototypes": prototypes, "names": names}
        yield case | race({"": _step(learner)}, lessons)[""]._asdict() | {"bytes": held}


def plain_step(weights: Any, names: int) -> Step:
    """Algorithm 1 for a familiar sample, as a competent user writes it for NumPy or torch."""
    goodness = [1] * len(weights)

    def step(lesson: Any) -> None:
        x, label = lesson
        x = x / (x @ x) ** 0.5
        y = weights @ x
        winner = int(y.argmax())
        similarity = float(y[winner])
        if similarity >= 0.75:
            reward = 1 if winner % names == label else -1
            goodness[winner] = max(1, goodness[winner] + reward)
            w = weights[winner]
            w += reward / goodness[winner] * (x - similarity * w)

    return step


@njit
def _read(words: Ints) -> int:
    total = 0
    for i in range(len(words)):
        total ^= words[i]
    return total


def _torch_step(centres: Floats, names: int) -> Step:
    import torch

    torch.set_num_threads(1)
    step = plain_step(torch.tensor(centres), names)
    return lambda lesson: step((torch.from_numpy(lesson[0]), lesson[1]))  # type: ignore[arg-type]


def _step(learner: Learner) -> Step:
    names = list(learner.names)
    return lambda lesson: learner.learn_one(lesson[0], names[lesson[1] % len(names)])


def _learner(centres: Floats, names: int, **settings: Any) -> Learner:
    """A learner with one prototype at each centre, and the names dealt out in turn."""
    count, dim = centres.shape
    learner = Learner(dim, capacity=count, **settings)
    slots = np.arange(count)
    state = replace(
        learner.state(),
        names=tuple(f"object {number}" for number in range(min(names, count))),
        weights=centres,
        goodness=np.ones(count, np.int64),
        ids=slots,
        owners=slots % names,
        last_used=slots,
        next_id=count,
        readout={},
    )
    learner.restore(state)
    return learner


def _clusters(count: int, dim: int, names: int, steps: int) -> tuple[Floats, list[Lesson]]:
    """Random centres, and samples at a cosine of 0.9 from one, so every step updates a winner."""
    rng = np.random.default_rng(0)

    def directions(rows: int) -> Floats:
        vectors = rng.standard_normal((rows, dim), np.float32)
        return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

    centres, chosen = directions(count), rng.integers(count, size=max(steps, 12))
    samples = np.asarray(0.9 * centres[chosen] + 0.436 * directions(len(chosen)), np.float32)
    return centres, list(zip(samples, (chosen % names).tolist(), strict=True))
