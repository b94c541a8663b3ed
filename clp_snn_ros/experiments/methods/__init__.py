"""The methods that an experiment compares. A new one is a class and a line of `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from clp_snn_ros.experiments.methods import linear, means, ranpac
from clp_snn_ros.experiments.methods.clp import Clp, ClpSnn, Deployed
from clp_snn_ros.experiments.methods.method import Method, Task

INVERSION_PERIOD = 60  # Frames between inversions in the paper's amortised SLDA.


@dataclass(frozen=True)
class Entry:
    title: str
    start: Callable[[Task], Method]
    colour: str
    line: str
    about: str
    raw: bool = False  # It takes features that are not normalised.
    on_request: bool = False  # It runs only when it is named.


def _clp_snn(backend: str, rule: str, readout: str) -> Callable[[Task], Method]:
    return partial(ClpSnn.start, backend=backend, rule=rule, readout=readout)


def _descent(method: type[linear.FineTune]) -> str:
    return (
        f"Rate {linear.RATE} ({method.many_shot_rate} from {linear.MANY_SHOTS} shots on), "
        f"momentum {linear.MOMENTUM}, decay {linear.DECAY:g}."
    )


METHODS = {
    "clp_snn_learned": Entry(
        "Ours: learned readout",
        _clp_snn("sim", "adaptive", "learned"),
        "#1d4ed8",
        "-",
        "Not in the paper. The adaptive rule, named by a streaming readout: the robot's default.",
    ),
    "clp_snn": Entry(
        "Ours: adaptive rule",
        _clp_snn("sim", "adaptive", "winner"),
        "#0ea5e9",
        "-",
        "Not in the paper. A hit moves the winner by the paper's rule, and a miss allocates.",
    ),
    "clp_snn_int8": Entry(
        "Ours: adaptive rule, int8",
        _clp_snn("sim_int8", "adaptive", "winner"),
        "#0ea5e9",
        "--",
        "Not in the paper. The adaptive rule in the paper's integer arithmetic.",
    ),
    "clp_snn_chip": Entry(
        "CLP-SNN, chip rule",
        _clp_snn("sim_int8", "imprint", "winner"),
        "#9333ea",
        "-",
        "The chip's rule, simulated: int8, and imprinting only. Unlike the authors' deployment it "
        "keeps negative features, and its ramp follows from the threshold.",
    ),
    "clp_snn_whitened": Entry(
        "CLP-SNN, whitened",
        _clp_snn("sim", "adaptive", "whitened"),
        "#0891b2",
        "--",
        "The network of scene mode: one prototype a name, behind a decorrelating input layer.",
        on_request=True,
    ),
    "clp_snn_deployed": Entry(
        "CLP-SNN, as deployed",
        Deployed,
        "#9333ea",
        "--",
        "The chip's rule, simulated with the authors' thresholds and ramps for EfficientNet-B0, "
        "and with negative features clipped.",
        on_request=True,
    ),
    "clp_snn_paper": Entry(
        "CLP-SNN, Algorithm 1",
        _clp_snn("sim", "paper", "winner"),
        "#9333ea",
        ":",
        "The paper's Algorithm 1 as printed, in floating point: a miss is punished.",
    ),
    "clp": Entry(
        "CLP",
        Clp,
        "#db2777",
        "-",
        "Prototypes renormalised after each update. A miss is punished, and allocates.",
    ),
    "ncm": Entry("NCM", means.Ncm, "#16a34a", "-", "Nearest class mean, by Euclidean distance."),
    "slda": Entry(
        "SLDA",
        means.Slda,
        "#ea580c",
        "-",
        f"Streaming LDA, shrinkage {means.SHRINKAGE:g}, inverted after every sample.",
    ),
    "slda_amortised": Entry(
        "SLDA, amortised",
        partial(means.Slda, period=INVERSION_PERIOD),
        "#ea580c",
        ":",
        f"The same, inverted at most once in {INVERSION_PERIOD} samples.",
    ),
    "slda_frozen": Entry(
        "SLDA, frozen covariance",
        means.FrozenSlda,
        "#ea580c",
        "--",
        "The same, with a covariance that stays at the authors' starting value, all ones.",
        on_request=True,
    ),
    "ranpac": Entry(
        "RanPAC readout",
        ranpac.RanPac,
        "#dc2626",
        "--",
        f"Ridge regression, penalty {ranpac.PENALTY:g}, on {ranpac.WIDTH:,} random ReLU features.",
    ),
    "replay": Entry(
        "Replay",
        linear.Replay,
        "#a16207",
        "-",
        f"Softmax on raw features that rehearses {linear.REPLAYED} of {linear.BUFFER} stored "
        f"samples. {_descent(linear.Replay)}",
        raw=True,
    ),
    "finetune": Entry(
        "Fine-tuning",
        linear.FineTune,
        "#94a3b8",
        "-",
        f"Softmax, no rehearsal. {_descent(linear.FineTune)}",
    ),
    "perceptron": Entry(
        "Perceptron", linear.Perceptron, "#475569", "-", "Multi-class perceptron, no rehearsal."
    ),
}
DEFAULT_METHODS = [name for name, entry in METHODS.items() if not entry.on_request]
