import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from clp_snn_ros.backends.lava import environment
from clp_snn_ros.backends.lava.environment import PYTHON_VARIABLE, status, worker_python
from clp_snn_ros.errors import ClpSnnError


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv(PYTHON_VARIABLE, raising=False)
    monkeypatch.setattr(environment, "cache_directory", lambda: tmp_path)
    return tmp_path


def test_a_python_that_has_lava_is_used_as_it_is(monkeypatch, tmp_path):
    python = worker_python()
    monkeypatch.setattr(environment, "cache_directory", lambda: tmp_path)
    monkeypatch.setenv(PYTHON_VARIABLE, str(python))
    assert worker_python() == python
    assert not list(tmp_path.iterdir())


def test_a_wrong_choice_of_python_is_named(cache, monkeypatch):
    monkeypatch.setenv(PYTHON_VARIABLE, str(cache / "python"))
    with pytest.raises(ClpSnnError, match=f"{PYTHON_VARIABLE} is .* not a Python 3.10"):
        worker_python()


def test_without_python_3_10_the_remedy_is_named(cache, monkeypatch):
    for variable in ("PATH", "HOME", "PYENV_ROOT"):
        monkeypatch.setenv(variable, str(cache))
    monkeypatch.setattr(sys, "executable", str(cache / "python"))
    with pytest.raises(ClpSnnError, match=r"pyenv install 3\.10"):
        status()


def test_a_failed_install_is_made_anew_and_only_once_by_two_callers(cache, monkeypatch, capfd):
    monkeypatch.setattr(environment, "REQUIREMENTS", ("pip",))  # Already there, so it is quick.
    with monkeypatch.context() as broken:
        broken.setenv("PIP_CONSTRAINT", str(cache / "missing"))
        with pytest.raises(ClpSnnError, match="missing"):
            worker_python()
    assert "will be installed" in status()
    capfd.readouterr()

    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: worker_python(), range(2))
    assert first == second
    assert status() == f"Lava is installed for {first}."
    assert capfd.readouterr().err.count("Installing Lava") == 1
