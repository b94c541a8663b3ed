import fcntl
import subprocess
import sys

import pytest

from clp_snn_ros.installation.steps import SetupError, exclusive_log, run_step


def python(code):
    return [sys.executable, "-c", code]


def is_locked(path):
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def test_a_step_shows_its_title_and_keeps_its_noise_in_the_log(tmp_path, capfd):
    with exclusive_log(tmp_path / "log") as log:
        run_step("Working", python("print('noise')"), log)

    out, err = capfd.readouterr()
    assert out == ""
    assert err.startswith("Working")
    assert "noise" not in err
    assert (tmp_path / "log").read_text() == "noise\n"


def test_a_failed_step_quotes_its_own_output_and_no_earlier_one(tmp_path):
    (tmp_path / "log").write_text("an old fault\n")

    with exclusive_log(tmp_path / "log") as log, pytest.raises(SetupError) as failure:
        run_step("Working", python("raise SystemExit('disk full')"), log)

    assert "disk full" in str(failure.value)
    assert "an old fault" not in str(failure.value)


def test_a_command_that_outlives_its_parent_keeps_the_lock(tmp_path):
    with exclusive_log(tmp_path / "log") as log:
        orphan = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)

    assert is_locked(tmp_path / "log")
    orphan.communicate()
    assert not is_locked(tmp_path / "log")


def test_a_step_shows_how_far_it_is(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    go = tmp_path / "go"
    code = f"import os\nprint('40%', flush=True)\nwhile not os.path.exists({str(go)!r}): pass"

    def progress(output):
        if output:
            go.touch()
        return output.strip()

    with exclusive_log(tmp_path / "log") as log:
        run_step("Working", python(code), log, progress=progress)

    assert " 40%\b" in capfd.readouterr().err
