import subprocess
from pathlib import Path

import pytest

from clp_snn_ros import Learner
from clp_snn_ros.backends import lava
from clp_snn_ros.backends.lava.cores import cores_needed
from clp_snn_ros.backends.lava.environment import worker_python
from clp_snn_ros.learning.backend import BackendError


def test_the_papers_network_takes_41_cores():
    assert cores_needed(1280, 300) == 41


def test_a_network_beyond_the_estimate_gets_a_warning_and_is_left_to_lava():
    # 125 cores are left for prototypes, at 8 each.
    with (
        pytest.warns(RuntimeWarning, match=r"may need 178 neurocores.*capacity of 1000,"),
        pytest.raises(BackendError, match="lava-loihi, which is not installed"),
    ):
        Learner(1280, backend="loihi2", rule="imprint", capacity=1400)


@pytest.mark.parametrize("rule", ["adaptive", "paper"])
def test_a_rule_that_the_chip_lacks_is_refused(rule):
    with pytest.raises(BackendError, match="Choose rule 'imprint'"):
        Learner(384, backend="loihi2", rule=rule)


def test_without_lava_loihi_it_stops_and_says_so():
    with pytest.raises(BackendError, match="lava-loihi, which is not installed"):
        Learner(384, backend="loihi2", rule="imprint")


_WITHOUT_ADAPTERS = """
import os
from worker import simulation
from worker.chip import MODELS_VARIABLE, Chip
from worker.network import Network, Plan

MODELS = [*simulation._MODELS, simulation.PyLearningDenseModelBitApproximate]
os.environ[MODELS_VARIABLE] = __name__

class Unplugged(Chip):
    __init__, to_cores, to_host = Network.__init__, Network.to_cores, Network.to_host

Unplugged(Plan(3, 2, [], [], [32760, 744], 11, adapts=False, hub=False))
"""


def test_models_for_the_cpu_are_refused_under_the_hardware_configuration():
    result = subprocess.run(
        [worker_python(), "-E", "-s", "-c", _WITHOUT_ADAPTERS],
        cwd=Path(lava.__file__).parent,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "no neurocore model of Dense, GradedVec, LearningDense, Modulator," in result.stderr
