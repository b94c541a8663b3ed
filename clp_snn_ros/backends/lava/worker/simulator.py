"""Running the network on Lava's bit-approximate simulation of Loihi 2."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from lava.magma.core.decorator import implements, requires
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.resources import CPU
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from lava.proc.dense.models import PyLearningDenseModelBitApproximate
from lava.proc.dense.process import LearningDense

from .network import CHANNELS, Network
from .neurons import ModulatorModel, PrototypesModel, in_port, out_port
from .rule import pre_trace_spikes


class Synapses(LearningDense):
    """LearningDense with two pipes to the host: the rounding draw in, and the learned row out."""

    def __init__(self, **settings: Any) -> None:
        # The engine learns the ninth bit of a weight. With 8, a reloaded weight would lose it.
        super().__init__(num_weight_bits=9, **settings)
        self.draw_in, self.row_out = InPort(shape=(1,)), OutPort(shape=self.s_in.shape)
        self.draw_in.flag_external_pipe(buffer_size=1)
        self.row_out.flag_external_pipe(buffer_size=1)


class Simulation(Network):
    def learn(self, sample: list[int], command: str, slot: int, draw: int) -> list[int]:
        self.synapses.draw_in.external_pipe_csp_send_port.send(np.array([draw % 128]))
        super().learn(sample, command, slot, draw)
        row: list[int] = self.synapses.row_out.external_pipe_csp_recv_port.recv().tolist()
        return row
