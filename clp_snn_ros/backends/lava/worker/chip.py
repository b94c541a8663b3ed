"""The network on a Loihi 2 chip. This has not run on hardware."""

import os
from importlib import import_module
from typing import Any

import numpy as np
from lava.magma.compiler.compiler_graphs import find_processes
from lava.magma.core.model.py.model import AbstractPyProcessModel
from lava.magma.core.run_configs import Loihi2HwCfg
from lava.utils import loihi

from .network import GRADED, HOST_MODELS, Network, Plan, UnavailableError

MODELS_VARIABLE = "CLP_SNN_LOIHI_MODELS"


class Chip(Network):
    spare_ticks = 4  # For spikes to cross the embedded processors, in and out.

    def __init__(self, plan: Plan) -> None:
        if not loihi.is_installed():
            raise UnavailableError(
                "it needs a Loihi 2 chip and Intel's proprietary lava-loihi, which is not "
                "installed. Set CLP_SNN_LAVA_PYTHON to a Python that has it (see docs/loihi2.md), "
                "or choose backend 'lava' to simulate the chip."
            )
        self._adapters = import_module("lava.proc.embedded_io.spike")
        super().__init__(plan)

    def to_cores(self, port: Any) -> Any:
        adapter = self._adapters.PyToNxAdapter(shape=port.shape, num_message_bits=GRADED)
        port.connect(adapter.inp)
        return adapter.out

    def to_host(self, port: Any) -> Any:
        adapter = self._adapters.NxToPyAdapter(shape=port.shape, num_message_bits=GRADED)
        adapter.out.connect(port)
        return adapter.inp

    def start(self) -> None:
        models = {model.implements_process: model for model in (*HOST_MODELS, *_owners_models())}
        processes = find_processes(self.prototypes)
        chosen = {
            process: models[type(process)] for process in processes if type(process) in models
        }
        executable = self.prototypes.compile(Loihi2HwCfg(exception_proc_model_map=chosen))
        # Where Loihi2HwCfg finds no model for a neurocore, it takes the CPU's and says nothing.
        simulated = {
            type(process).__name__
            for process in processes
            if issubclass(process.model_class, AbstractPyProcessModel)
            and process.model_class not in HOST_MODELS
        }
        if simulated:
            raise UnavailableError(
                f"Lava has no neurocore model of {', '.join(sorted(simulated))}, and would "
                f"simulate them on the CPU. Supply models through {MODELS_VARIABLE} "
                "(see docs/loihi2.md)."
            )
        self.prototypes.create_runtime(executable=executable)

    def learn(self, sample: list[int], command: str, slot: int, draw: int) -> list[int]:
        self.teach(sample, command, slot)
        # The chip only imprints, so the weights are known without the slow reading of its memory.
        row: list[int] = (2 * np.maximum(sample, -127)).tolist()
        return row


def _owners_models() -> list[Any]:
    name = os.environ.get(MODELS_VARIABLE)
    if not name:
        return []
    try:
        return list(import_module(name).MODELS)
    except (ImportError, AttributeError) as error:
        raise UnavailableError(
            f"{MODELS_VARIABLE} must name an installed module with a list MODELS: {error}."
        ) from error
