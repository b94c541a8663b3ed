"""How many neurocores the network takes, scaled from the one partition that the paper reports.

There, 1,280 inputs fill one core, 300 prototypes take 38 at 8 each because their plastic synapses
fill the memory, and the novelty detector and the modulator take one each: 41 of 128.
"""

import math

CORES = 128

_INPUTS_PER_CORE = 1280
_PLASTIC_SYNAPSES_PER_CORE = 8 * 1280
_NEURONS_PER_CORE = 8192


def cores_needed(dim: int, prototypes: int, *, hub: bool = False) -> int:
    return _other_cores(dim, hub) + math.ceil(prototypes / _prototypes_per_core(dim))


def most_prototypes(dim: int, *, hub: bool = False) -> int:
    return (CORES - _other_cores(dim, hub)) * _prototypes_per_core(dim)


def _other_cores(dim: int, hub: bool) -> int:
    return math.ceil(dim / _INPUTS_PER_CORE) + 2 + hub


def _prototypes_per_core(dim: int) -> int:
    return min(_PLASTIC_SYNAPSES_PER_CORE // dim, _NEURONS_PER_CORE)
