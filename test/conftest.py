"""Every test runs on a private ROS domain, with discovery on loopback and a seeded hypothesis."""

import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from clp_snn_ros.backends.lava.environment import NoPythonError, worker_python
from clp_snn_ros.launching.domain import DOMAINS, private_domain, private_middleware

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
os.environ.update(private_middleware(), ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")


@cache
def lack_of_lava():
    try:
        worker_python()
    except NoPythonError as error:
        return str(error)
    return None


def pytest_runtest_setup(item):
    """Lava's tests are those in its folder, and those with "lava" as a parameter."""
    values = item.callspec.params.values() if hasattr(item, "callspec") else ()
    has_parameter = any(isinstance(value, str) and value == "lava" for value in values)
    if (has_parameter or item.path.parent.name == "lava") and (reason := lack_of_lava()):
        pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def private_ros(tmp_path_factory):
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))
        for name, value in private_domain(DOMAINS[worker::workers] or DOMAINS).items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="session")
def test_data():
    """The folder of real photographs and bags, which are not in the repository."""
    folder = os.environ.get("CLP_SNN_TEST_DATA")
    if not folder:
        pytest.skip("CLP_SNN_TEST_DATA is not set; see docs/contributing.md")
    if not Path(folder).is_dir():
        pytest.fail(f"CLP_SNN_TEST_DATA is {folder}, which is not a folder")
    return Path(folder).resolve()
