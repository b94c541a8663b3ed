from pathlib import Path

import pytest

from clp_snn_ros.launching import reference
from clp_snn_ros.launching.graph import robot_nodes
from clp_snn_ros.ros.settings import SETTINGS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("config/default.yaml", reference.default_yaml()),
        ("docs/parameters.md", reference.parameters_page()),
    ],
    ids=["config", "docs"],
)
def test_the_written_reference_is_up_to_date(file, text):
    assert (ROOT / file).read_text("utf-8") == text, f"Run python -m {reference.__name__}."


def test_the_default_file_changes_nothing():
    for node in robot_nodes(params_file=str(ROOT / "config/default.yaml")):
        settings = SETTINGS[node.executable]
        assert node.parameters.keys() == settings.specs().keys()
        assert settings(**node.parameters) == settings()


def test_the_papers_file_has_the_papers_hyperparameters():
    extractor, learner, *_ = robot_nodes(params_file=str(ROOT / "config/paper.yaml"))
    assert extractor.parameters["backbone"] == "efficientnet_b0"
    expected = {"threshold": 0.75, "capacity": 300, "rule": "paper", "readout": "winner"}
    assert expected.items() <= learner.parameters.items()


@pytest.mark.parametrize("folder", ["msg", "srv", "action"])
def test_every_interface_is_in_the_docs_and_every_field_has_a_comment(folder):
    page = (ROOT / "docs/interfaces.md").read_text("utf-8")
    for file in (ROOT / folder).iterdir():
        assert f"{folder}/{file.name}" in page
        lines = [line for line in file.read_text().splitlines() if line not in ("", "---")]
        assert [line for line in lines if "#" not in line] == []
