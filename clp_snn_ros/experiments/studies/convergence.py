"""Does the local rule find a cluster's centre and keep unit length, as renormalising does?"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp_snn_ros.experiments.reports.page import COLOURS, Block, Plot, Section, Table, subplots
from clp_snn_ros.experiments.studies import Study
from clp_snn_ros.learning.backend import Floats, open_backend
from clp_snn_ros.learning.settings import LearnerSettings

STEPS = 200
SEEDS = (0, 1, 2)
DIMENSIONS = (64, 256, 1280)
LEAST_COSINE = 0.75  # Of a point to its centre, when the dimension varies.
SPREADS = (0.01, 0.025, 0.05, 0.1)
SPREAD_DIMENSIONS = (128, 1280)

_MEASURES = {"cosine": "cosine to the centre", "norm": "norm", "dot": "dot with the centre"}
_VARIANTS = {"clp": ("CLP", "#111827"), "float": ("float", COLOURS[0]), "int8": ("int8", "#dc2626")}
_LINES = ("-", "--", "-.", ":")

Random = np.random.RandomState  # Unlike Generator, the same in every NumPy.
Cluster = tuple[Floats, Floats]  # Unit points, and their unit centre.
Curves = Mapping[str, NDArray[np.float64]]  # For each variant, measures x steps.


def study(real_class: Floats | None = None) -> Study:
    """`real_class`, the features of one class, is shown beside the synthetic clusters."""
    by_dimension = {f"d = {dim}": _curves(partial(_bounded_cluster, dim)) for dim in DIMENSIONS}
    if real_class is not None:
        name = f"real class, d = {real_class.shape[1]}"
        by_dimension[name] = _curves(partial(_drawn_from, real_class))
    by_spread = {
        (dim, spread): _curves(partial(_gaussian_cluster, dim, spread))
        for dim in SPREAD_DIMENSIONS
        for spread in SPREADS
    }
    clusters = by_dimension | {f"d = {d}, sigma = {s}": c for (d, s), c in by_spread.items()}
    final = {
        name: {v: dict(zip(_MEASURES, curves[v][:, -1].tolist(), strict=True)) for v in _VARIANTS}
        for name, curves in clusters.items()
    }
    spread_columns = {
        f"d = {dim}": {f", sigma {s}": by_spread[dim, s] for s in SPREADS}
        for dim in SPREAD_DIMENSIONS
    }
    blocks: list[Block] = [
        f"One prototype is imprinted and then rewarded {STEPS} times with points of one cluster. "
        "CLP renormalises after each step; float and int8 are this package's backends, with the "
        f"local rule. All figures are means over {len(SEEDS)} seeds.",
        _plot(
            {name: {"": curves} for name, curves in by_dimension.items()},
            f"By dimension. No synthetic point is below cosine {LEAST_COSINE} from its centre.",
        ),
        _plot(spread_columns, "By spread: sigma is the deviation of the noise on each feature."),
        _table(final),
    ]
    return Study(Section("Convergence of the rule", blocks), final)


def _unit(vectors: NDArray[Any]) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True), np.float32)


def _gaussian_cluster(dim: int, spread: float, random: Random) -> Cluster:
    centre = _unit(random.normal(size=dim))
    return _unit(centre + spread * random.normal(size=(STEPS + 1, dim))), centre


def _bounded_cluster(dim: int, random: Random) -> Cluster:
    centre, noise = _unit(random.normal(size=dim)), random.normal(size=(STEPS + 1, dim))
    noise -= np.outer(noise @ centre, centre)
    noise *= np.tan(np.arccos(LEAST_COSINE)) / np.linalg.norm(noise, axis=1).max()
    return _unit(centre + noise), centre


def _drawn_from(features: Floats, random: Random) -> Cluster:
    points = _unit(features)
    return points[np.resize(random.permutation(len(points)), STEPS + 1)], _unit(points.mean(axis=0))


def _renormalised(points: Floats) -> Iterator[Floats]:
    weights = points[0]
    yield weights
    for goodness, x in enumerate(points[1:], start=2):
        weights = _unit(weights + x / goodness)
        yield weights


def _self_normalised(points: Floats, backend_name: str, random: Random) -> Iterator[Floats]:
    backend = open_backend(points.shape[1], LearnerSettings(backend=backend_name))
    for step, x in enumerate(points):
        backend.compete(x)
        if step:
            backend.reinforce(0, +1, random.randint(2**31))
        else:
            backend.imprint(0)
        yield backend.read()[0][0]


def _curves(draw_cluster: Callable[[Random], Cluster]) -> Curves:
    runs: dict[str, list[Any]] = {variant: [] for variant in _VARIANTS}
    for random in map(Random, SEEDS):
        points, centre = draw_cluster(random)
        paths = {
            "clp": _renormalised(points),
            "float": _self_normalised(points, "sim", random),
            "int8": _self_normalised(points, "sim_int8", random),
        }
        for variant, path in paths.items():
            weights = np.array(list(path), np.float64)
            dot, norm = weights @ centre, np.linalg.norm(weights, axis=1)
            runs[variant].append([dot / norm, norm, dot])
    return {variant: np.mean(measures, axis=0) for variant, measures in runs.items()}


def _plot(columns: Mapping[str, Mapping[str, Curves]], caption: str) -> Plot:
    figure, grid = subplots(len(_MEASURES), len(columns), height=6.4, sharex=True, sharey="row")
    for axes, (title, clusters) in zip(grid.T, columns.items(), strict=True):
        axes[0].set_title(title)
        axes[-1].set_xlabel("updates")
        for line, (suffix, curves) in zip(_LINES, clusters.items(), strict=False):
            for variant, (name, colour) in _VARIANTS.items():
                for panel, values in zip(axes, curves[variant], strict=True):
                    panel.plot(values, line, color=colour, linewidth=1.1, label=name + suffix)
    for panel, label in zip(grid[:, 0], _MEASURES.values(), strict=True):
        panel.set_ylabel(label)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return Plot(figure, caption)


def _table(final: Mapping[str, Mapping[str, Mapping[str, float]]]) -> Table:
    columns = [(measure, variant) for measure in _MEASURES for variant in _VARIANTS]
    header = [f"After {STEPS} updates", *(f"{m}, {_VARIANTS[v][0]}" for m, v in columns)]
    rows = [[name, *(f"{row[v][m]:.3f}" for m, v in columns)] for name, row in final.items()]
    return Table(header, rows)
