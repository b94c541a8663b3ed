"""What sparse input and a longer learning interval save, in operations of the spiking network."""

from dataclasses import asdict

import numpy as np

from clp_snn_ros.backends.fixed_point import EPOCH
from clp_snn_ros.backends.spiking import SpikingBackend
from clp_snn_ros.experiments.reports.page import Block, Note, Plot, Section, Table, subplots
from clp_snn_ros.experiments.studies import Study
from clp_snn_ros.learning.settings import LearnerSettings

DIM, PROTOTYPES = 1280, 300  # The size at which the paper measures its chip.
SAMPLES = 20
SPARSITIES = (0.0, 0.25, 0.5, 0.75, 0.9)
INTERVALS = (1, 2, 4, 5, 10, 20)

_PAPERS_SPARSITY = 0.5
_COUNTS = {
    "spikes": "Spikes",
    "synaptic_ops": "Synaptic operations",
    "learning_ops": "Learning operations",
    "weight_updates": "Weight updates",
}


def study() -> Study:
    by_sparsity = [_measure(sparsity, EPOCH) for sparsity in SPARSITIES]
    by_interval = [_measure(_PAPERS_SPARSITY, interval) for interval in INTERVALS]

    figure, panels = subplots(1, 2, height=3.4)
    for axes, rows, key, label in (
        (panels[0], by_sparsity, "sparsity", "share of inputs that are zero"),
        (panels[1], by_interval, "interval", "ticks between sweeps of the learning engine"),
    ):
        for count in ("synaptic_ops", "learning_ops"):
            thousands = [row[count] / 1000 for row in rows]
            axes.plot([row[key] for row in rows], thousands, "o-", label=_COUNTS[count].lower())
        axes.set(xlabel=label, ylabel="thousands for each sample", ylim=(0, None))
    panels[1].set_xticks(INTERVALS)
    panels[1].legend(frameon=False)

    cells = [
        [f"{row['sparsity']:.0%}", row["interval"], *(f"{row[c]:,.0f}" for c in _COUNTS)]
        for row in (*by_sparsity, *by_interval[:-1])
    ]
    blocks: list[Block] = [
        f"{PROTOTYPES} prototypes of {DIM:,} features see {SAMPLES} known synthetic samples, tick "
        "by tick, and the winner is rewarded. A synaptic operation is a spike crossing one "
        "synapse. A learning operation is one plastic synapse swept by the learning engine, "
        "which on Loihi 2 costs the same whether or not its neuron was rewarded.",
        Plot(figure, f"Left: one sweep in {EPOCH} ticks. Right: half of the inputs are zero."),
        Table(("Zero inputs", "Interval", *_COUNTS.values()), cells, 0),
        Note(
            "These are counts, not time or energy. On its chip the paper measures a spiking phase "
            "about 28% shorter with half of the inputs zero, and a step 20 times faster with an "
            "interval of 20 than of 1."
        ),
    ]
    results = {"by_sparsity": by_sparsity, "by_interval": by_interval}
    return Study(Section("Sparsity in space and time", blocks), results)


def _measure(sparsity: float, interval: int) -> dict[str, float]:
    """Operations for one sample."""
    random = np.random.RandomState(0)
    # No feature that is meant to be there is so small that it rounds to zero.
    patterns = random.uniform(0.5, 1.5, (PROTOTYPES, DIM)) * random.choice(
        [-1, 1], (PROTOTYPES, DIM)
    )
    patterns[random.rand(PROTOTYPES, DIM).argsort(axis=1) < sparsity * DIM] = 0
    samples = patterns[:SAMPLES] * random.uniform(0.7, 1.3, (SAMPLES, DIM))
    patterns, samples = (
        np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True), np.float32)
        for rows in (patterns, samples)
    )

    backend = SpikingBackend(DIM, LearnerSettings())
    backend.write(patterns, np.ones(PROTOTYPES, np.int64))
    backend.network.learning_interval = interval
    for x in samples:
        (winner,), _, _ = backend.compete(x)
        backend.reinforce(winner, +1, random.randint(2**31))
    totals = asdict(backend.network.operations)
    return {"sparsity": sparsity, "interval": interval} | {c: totals[c] / SAMPLES for c in _COUNTS}
