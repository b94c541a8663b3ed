"""The network on Lava's bit-approximate simulation of Loihi 2."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from lava.magma.compiler.compiler_graphs import find_processes
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.proc.clp.novelty_detector.models import PyNoveltyDetectorModel
from lava.proc.dense.models import PyDenseModelBitAcc, PyLearningDenseModelBitApproximate
from lava.proc.dense.process import LearningDense
from lava.proc.graded.models import PyGradedVecModelFixed
from lava.proc.sparse.models import PySparseModelBitAcc

from .network import HOST_MODELS, Network
from .neurons import ModulatorModel, PrototypesModel, in_port, out_port


class Synapses(LearningDense):
    """LearningDense with two pipes to the host: the rounding draw in, and the learned row out."""

    def __init__(self, **settings: Any) -> None:
        # The simulated engine learns a ninth bit, which a reloaded weight must not lose.
        super().__init__(num_weight_bits=9, **settings)
        self.draw_in, self.row_out = InPort(shape=(1,)), OutPort(shape=self.s_in.shape)
        self.draw_in.flag_external_pipe()
        self.row_out.flag_external_pipe()


class SynapsesModel(PyLearningDenseModelBitApproximate):
    """Lava's learning engine, unchanged but for where its random number comes from.

    Its own generator advances with time, so a prediction or a restart would change what is
    learned next. The engine is also spared the ticks on which every product is zero.
    """

    draw_in = in_port()
    row_out = out_port()

    def lrn_guard(self) -> bool:
        return bool(self.tx.any() or self.ty.any())

    def run_lrn(self) -> None:
        if not self.ty.any():
            self._reset_dependencies_and_spike_times()
            return
        row = self.ty.argmax()
        super().run_lrn()
        self.row_out.send(self.weights[row])

    def _update_synaptic_variable_random(self) -> None:
        self._conn_var_random = SimpleNamespace(
            random_stochastic_round=self.draw_in.recv()[0] / 128
        )


_MODELS = (
    *HOST_MODELS,
    ModulatorModel,
    PrototypesModel,
    PyDenseModelBitAcc,
    PyGradedVecModelFixed,
    PyNoveltyDetectorModel,
    PySparseModelBitAcc,
)


class Simulation(Network):
    synapse_type = Synapses

    def start(self) -> None:
        models = {model.implements_process: model for model in _MODELS} | {Synapses: SynapsesModel}
        # Keyed by instance, Lava takes a model as given. Otherwise it runs every module nearby.
        chosen = {process: models[type(process)] for process in find_processes(self.prototypes)}
        self.prototypes.create_runtime(
            Loihi2SimCfg(exception_proc_model_map=chosen), compile_config={"pypy_channel_size": 4}
        )

    def learn(self, sample: list[int], command: str, slot: int, draw: int) -> list[int]:
        self.synapses.draw_in.external_pipe_csp_send_port.send(np.array([127 - draw % 128]))
        self.teach(sample, command, slot)
        row: list[int] = self.synapses.row_out.external_pipe_csp_recv_port.recv().tolist()
        return row
