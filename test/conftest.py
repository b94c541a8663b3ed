"""Every test runs on a private ROS domain, with discovery on loopback and a seeded hypothesis."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

from clp_snn_ros.launching.domain import private_domain

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_ros(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))
        for name, value in private_domain().items():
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
