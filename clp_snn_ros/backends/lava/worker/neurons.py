"""The neurons that Lava does not have, as processes and as models for the CPU."""

from typing import Any

import numpy as np
from lava.magma.core.decorator import implements, requires
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.process.variable import Var
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from numpy.typing import NDArray

from .rule import post_traces

# A graded spike has 24 bits. Neuron k has id k + 1; +id rewards it and -id punishes it.
RECYCLE = 2**21  # Added to an id: start afresh.
ALLOCATE = 2**22  # From the supervisor: use the next free neuron.
GAIN_BITS = 12  # After the point, in the gain of a feedforward dendrite.


def in_port() -> Any:
    return LavaPyType(PyInPort.VEC_DENSE, np.int32, precision=24)


def out_port() -> Any:
    return LavaPyType(PyOutPort.VEC_DENSE, np.int32, precision=24)


def _state() -> Any:
    return LavaPyType(np.ndarray, np.int32, precision=24)


class Prototypes(AbstractProcess):
    """The paper's prototype neurons. An unallocated one has goodness 0."""

    def __init__(
        self,
        goodness: NDArray[np.int32],
        ramp: list[int],
        wait: int,
        gain: NDArray[np.int32],
        magnified: int,
    ) -> None:
        super().__init__(shape=goodness.shape, wait=wait, magnified=magnified)
        self.feedforward = InPort(shape=goodness.shape)
        self.modulation = InPort(shape=goodness.shape)
        self.inhibition = InPort(shape=goodness.shape)
        self.s_out = OutPort(shape=goodness.shape)
        self.s_out_bap = OutPort(shape=goodness.shape)
        self.s_out_y1 = OutPort(shape=goodness.shape)
        self.s_out_y2 = OutPort(shape=goodness.shape)
        self.s_out_y3 = OutPort(shape=goodness.shape)
        self.goodness = Var(shape=goodness.shape, init=goodness)
        self.gain = Var(shape=goodness.shape, init=gain)
        self.ramp = Var(shape=(2,), init=np.array(ramp))  # The firing threshold and the bias.


@implements(proc=Prototypes, protocol=LoihiProtocol)
@requires(CPU)
class PrototypesModel(PyLoihiProcessModel):
    feedforward = in_port()
    modulation = in_port()
    inhibition = in_port()
    s_out = out_port()
    s_out_bap = out_port()
    s_out_y1 = out_port()
    s_out_y2 = out_port()
    s_out_y3 = out_port()
    goodness = _state()
    gain = _state()
    ramp = _state()

    def __init__(self, proc_params: Any) -> None:
        super().__init__(proc_params)
        self._activation = np.zeros(proc_params["shape"], np.int32)
        self._ramping = np.zeros(proc_params["shape"], bool)
        self._age = 0
        self._learning = False

    def run_spk(self) -> None:
        activation, modulation = self.feedforward.recv(), self.modulation.recv()
        self._ramping &= self.inhibition.recv() == 0
        # The two ticks of input that write the traces arrive with the reward and just after it.
        deaf, self._learning = self._learning or modulation.any(), modulation.any()
        if activation.any() and not deaf:
            self._activation, self._ramping, self._age = activation, activation != 0, 0
        self._age += 1
        firing_threshold, bias = self.ramp
        self._ramping &= self._age <= self.proc_params["wait"]
        drive = (self._activation * self.gain.astype(np.int64)) >> GAIN_BITS
        fired = self._ramping & (drive + self._age * int(bias) >= firing_threshold)
        self._ramping &= ~fired

        chosen = np.abs(modulation) % RECYCLE == np.arange(1, len(modulation) + 1)
        traces = np.zeros((3, len(chosen)), np.int32)
        for k in np.flatnonzero(chosen):
            reward = int(np.sign(modulation[k]))
            self.goodness[k] = 1 if modulation[k] > RECYCLE else max(1, self.goodness[k] + reward)
            activation = int(self._activation[k]) // self.proc_params["magnified"] ** 2
            traces[:, k] = post_traces(reward, int(self.goodness[k]), activation)
        self.s_out.send(fired | chosen)
        self.s_out_bap.send(chosen)
        for port, trace in zip((self.s_out_y1, self.s_out_y2, self.s_out_y3), traces, strict=True):
            port.send(trace)


class Modulator(AbstractProcess):
    """Passes on the supervisor's signed id, and hands out the ids of free neurons in order."""

    def __init__(self, allocated: int) -> None:
        super().__init__()
        self.a_in = InPort(shape=(1,))
        self.s_out = OutPort(shape=(1,))
        self.last_id = Var(shape=(1,), init=allocated)


@implements(proc=Modulator, protocol=LoihiProtocol)
@requires(CPU)
class ModulatorModel(PyLoihiProcessModel):
    a_in = in_port()
    s_out = out_port()
    last_id = _state()

    def run_spk(self) -> None:
        payload = self.a_in.recv()
        if payload[0] == ALLOCATE:
            self.last_id += 1
            payload = self.last_id
        self.s_out.send(payload)
