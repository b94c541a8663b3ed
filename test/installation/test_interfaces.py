import os
import shutil
import subprocess
import sys

import pytest

from clp_snn_ros.installation import interfaces, template_cache
from clp_snn_ros.installation.paths import share_directory
from clp_snn_ros.installation.steps import SetupError


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in ("msg", "srv", "action"):
        shutil.copytree(share_directory() / name, folder / name)
    return folder


@pytest.mark.parametrize("file", ["msg/Feature.msg", "srv/Undo.srv", "action/Teach.action"])
def test_a_changed_definition_calls_for_another_build(source, file):
    before = interfaces.fingerprint(source)
    with (source / file).open("a") as definition:
        definition.write("bool added\n")

    assert interfaces.fingerprint(source) != before


def test_a_copy_elsewhere_shares_the_build(source, tmp_path):
    copy = shutil.copytree(source, tmp_path / "copy")
    (copy / "msg/notes.txt").write_text("No definition.")

    assert interfaces.fingerprint(copy) == interfaces.fingerprint(source)


def test_a_failed_build_says_why_and_leaves_nothing_that_passes_for_one(tmp_path, monkeypatch):
    (tmp_path / "package.xml").write_bytes((share_directory() / "package.xml").read_bytes())
    (tmp_path / "CMakeLists.txt").write_text('message(FATAL_ERROR "out of order")')
    monkeypatch.setattr(interfaces, "share_directory", lambda: tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    for _ in range(2):
        with pytest.raises(SetupError, match="out of order"):
            interfaces.build()


def test_a_template_that_is_parsed_once_expands_as_empy_expands_it(tmp_path):
    pytest.importorskip("em")
    script = """
import em
template = "@[for i in range(n)]@(i * n),@[end for] @{m = n + 1}@m"
for n in (2, 3):
    em.Interpreter().string(template, locals={"n": n})
"""
    shutil.copyfile(template_cache.__file__, tmp_path / "sitecustomize.py")
    for path in ("", str(tmp_path)):
        env = {**os.environ, "PYTHONPATH": path}
        written = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
        assert written == "0,2, 30,3,6, 4"


def test_the_learner_builds_nothing_and_loads_neither_rclpy_nor_torch(tmp_path):
    code = (
        "import sys; from clp_snn_ros import Learner; Learner(dim=4);"
        "print(sorted({'rclpy', 'torch'} & sys.modules.keys()))"
    )
    env = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}

    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "[]\n"
    assert not (tmp_path / "clp_snn_ros/interfaces").exists()
