"""The graph of Lava processes, which is the same in simulation and on the chip."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from lava.magma.core.learning.constants import GradedSpikeCfg
from lava.magma.core.run_conditions import RunSteps
from lava.proc.clp.novelty_detector.process import NoveltyDetector
from lava.proc.dense.process import Dense, LearningDense
from lava.proc.graded.process import GradedVec
from lava.proc.io.extractor import Extractor, PyLoihiExtractorModel
from lava.proc.io.injector import Injector, PyLoihiInjectorModel
from lava.proc.sparse.process import Sparse
from lava.utils.weightutils import SignMode
from scipy.sparse import identity

from .neurons import ALLOCATE, GAIN_BITS, RECYCLE, Modulator, Prototypes, out_port
from .rule import learning_rule, pre_trace_spikes

GRADED = 24  # Bits in a graded spike.

_BUFFER = 32  # Ticks that the host may send or leave unread: more than one run has.
_LEARNING_TICKS = 5


class _IntegerInjectorModel(PyLoihiInjectorModel):
    """Lava's own sends floats, which its fixed-point connections refuse."""

    out_port = out_port()


HOST_MODELS = (_IntegerInjectorModel, PyLoihiExtractorModel)


@dataclass(frozen=True)
class Plan:
    """What the host asks for. Weights and the ramp are on the scale of `rule.UNIT`."""

    dim: int
    slots: int
    weights: list[list[int]]
    goodness: list[int]
    ramp: list[int]
    wait: int
    adapts: bool
    hub: bool
    gains: Sequence[int] = ()  # Of the first neurons. The others have a gain of 1.
    magnified: int = 1


class UnavailableError(Exception):
    """This machine lacks something, so trying again is of no use."""


class Network(ABC):
    """Each connection takes one tick, and a neuron none."""

    synapse_type = LearningDense
    spare_ticks = 0

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        dim, slots, count = plan.dim, plan.slots, len(plan.goodness)
        weights, goodness = np.zeros((slots, dim), np.int32), np.zeros(slots, np.int32)
        weights[:count], goodness[:count] = np.reshape(plan.weights, (count, dim)), plan.goodness

        inputs = GradedVec(shape=(dim,), vth=0)
        self.synapses = self.synapse_type(
            weights=weights,
            learning_rule=learning_rule(adapts=plan.adapts),
            graded_spike_cfg=GradedSpikeCfg.OVERWRITE,
            num_message_bits=GRADED,
            sign_mode=SignMode.MIXED,
        )
        self.prototypes = prototypes = Prototypes(
            goodness, plan.ramp, plan.wait, self._all_gains(plan.gains), plan.magnified
        )
        # Lava's detector fires one tick later than the paper's for the same t_wait.
        detector = NoveltyDetector(t_wait=plan.wait - 1)
        modulator = Modulator(count)

        self._sample, self._supervisor = (Injector((n,), _BUFFER) for n in (dim, 1))
        self._winners, self._novelty = (Extractor((n,), _BUFFER) for n in (slots, 1))
        one_to_one = Sparse(weights=identity(dim, np.int32), num_message_bits=GRADED)
        _link(self.to_cores(self._sample.out_port), one_to_one, inputs.a_in)
        _link(inputs.s_out, self.synapses, prototypes.feedforward)
        _all_to_all(inputs.s_out, detector.input_aval_in)
        _all_to_all(prototypes.s_out, detector.output_aval_in)
        _all_to_all(self.to_cores(self._supervisor.out_port), modulator.a_in, GRADED)
        _all_to_all(modulator.s_out, prototypes.modulation, GRADED)
        if plan.hub:
            hub = GradedVec(shape=(1,), vth=0)
            _all_to_all(prototypes.s_out, hub.a_in)
            _all_to_all(hub.s_out, prototypes.inhibition)
        else:
            _all_to_all(prototypes.s_out, prototypes.inhibition)
        for trace in ("bap", "y1", "y2", "y3"):
            getattr(prototypes, f"s_out_{trace}").connect(getattr(self.synapses, f"s_in_{trace}"))
        prototypes.s_out.connect(self.to_host(self._winners.in_port))
        detector.novelty_detected_out.connect(self.to_host(self._novelty.in_port))

        self.start()
        prototypes.runtime.log.addHandler(logging.StreamHandler())
        prototypes.runtime.log.setLevel(logging.INFO)  # The level of its processes' tracebacks.
        self._run([], ticks=1)  # Lava lets a variable be set only after a run.

    @abstractmethod
    def start(self) -> None:
        """Choose each process's model, and create the runtime."""

    def to_cores(self, port: Any) -> Any:
        """The port on which what the host sends from `port` comes out."""
        return port

    def to_host(self, port: Any) -> Any:
        """The port that takes spikes for the host's `port`."""
        return port

    def compete(self, sample: list[int]) -> list[int]:
        """The prototypes that fire first."""
        winners, novel = self._run([np.array(sample)], ticks=self._plan.wait + 4)
        first = next((np.flatnonzero(tick).tolist() for tick in winners if tick.any()), [])
        if novel == bool(first) and any(sample):
            raise RuntimeError("The novelty detector and the prototypes disagree.")
        return first

    @abstractmethod
    def learn(self, sample: list[int], command: str, slot: int, draw: int) -> list[int]:
        """Run `teach`, and return the slot's new weights."""

    def teach(self, sample: list[int], command: str, slot: int) -> None:
        own_id = slot + 1
        payloads = {
            "allocate": ALLOCATE,
            "recycle": RECYCLE + own_id,
            "reward": own_id,
            "punish": -own_id,
        }
        self._run(pre_trace_spikes(np.array(sample)), _LEARNING_TICKS, payloads[command])

    def set_ramp(self, ramp: list[int]) -> None:
        self.prototypes.ramp.set(np.array(ramp))

    def set_gains(self, gains: list[int]) -> None:
        self.prototypes.gain.set(self._all_gains(gains))

    def stop(self) -> None:
        self.prototypes.stop()

    def _all_gains(self, gains: Sequence[int]) -> Any:
        return np.array([*gains, *[2**GAIN_BITS] * (self._plan.slots - len(gains))], np.int32)

    def _run(self, inputs: list[Any], ticks: int, supervisor: int = 0) -> tuple[list[Any], bool]:
        """Every tick's prototype spikes, and whether the novelty detector fired."""
        ticks += self.spare_ticks
        for tick in range(ticks):
            self._sample.send(inputs[tick] if tick < len(inputs) else np.zeros(self._plan.dim))
            self._supervisor.send(np.array([0 if tick else supervisor]))
        self.prototypes.run(RunSteps(ticks))
        novelty = [self._novelty.receive() for _ in range(ticks)]
        return [self._winners.receive() for _ in range(ticks)], bool(np.any(novelty))


def _link(source: Any, connection: Any, target: Any) -> None:
    source.connect(connection.s_in)
    connection.a_out.connect(target)


def _all_to_all(source: Any, target: Any, message_bits: int = 0) -> None:
    ones = np.ones((*target.shape, *source.shape), np.int32)
    _link(source, Dense(weights=ones, num_message_bits=message_bits), target)
