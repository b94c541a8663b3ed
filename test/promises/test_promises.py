"""All that docs/promises.md calls public is still as `release.json` records it."""

import json
from importlib import import_module
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import pytest
from support import surface
from support.ros import wait_for

import clp_snn_ros
from clp_snn_ros.console.commands import CommandError, Request, prepare

RELEASE = json.loads(Path(__file__).with_name("release.json").read_text(encoding="utf-8"))


def takes_the_same_calls(old, new):
    """Whether parameters, as `surface.describe` words them, were only added, with defaults."""
    positional = old[: old.index("*")] if "*" in old else [word for word in old if word != "**"]
    places = [word.partition("=")[0] for word in new[: len(positional)]]
    kept = all(word in new or any(w.startswith(f"{word}=") for w in new) for word in {*old} - {"*"})
    optional = all(word in ("*", "**") or "=" in word for word in {*new} - {*old})
    return kept and optional and places == [word.partition("=")[0] for word in positional]


@pytest.mark.parametrize(
    ("new", "same"),
    [
        ("x y=1 z=2 * k=0 m=0", True),
        ("x=None y=1 k=0", True),
        ("x y=2 * k=0", False),
        ("x z=2 y=1 * k=0", False),
        ("x * y=1 k=0", False),
        ("x y=1 * k=0 m", False),
        ("x y=1", False),
    ],
)
def test_only_optional_parameters_may_be_added(new, same):
    assert takes_the_same_calls(["x", "y=1", "*", "k=0"], new.split()) is same


def test_every_module_imports_under_its_old_path_with_its_functions_and_classes():
    assert {"Backbone", "Learner", "Prediction", "Robot"} <= set(clp_snn_ros.__all__)
    lost = []
    for module, names in RELEASE["modules"].items():
        found = import_module(f"clp_snn_ros.{module}")
        lost += [f"{module}.{name}" for name in names if not hasattr(found, name)]
    assert lost == []


def test_a_prepared_request_is_checked_at_once_and_carried_out_when_called():
    robot = SimpleNamespace(answer=lambda question, name: f"{question} is {name}")
    fields = {"do": "answer", "question": "7", "name": "mug"}
    assert prepare(robot, Request(fields, ()), print, Event())() == "7 is mug"
    with pytest.raises(CommandError, match="question must be an id"):
        prepare(robot, Request({**fields, "question": "x"}, ()), print, Event())


@pytest.mark.parametrize("path", RELEASE["public"])
def test_a_public_function_or_class_takes_the_same_calls(path):
    module, _, name = path.rpartition(".")
    members = surface.describe(getattr(import_module(f"clp_snn_ros.{module}"), name))
    for member, old in RELEASE["public"][path].items():
        assert takes_the_same_calls(old, members[member]), (member, old, members[member])


def test_every_flag_keeps_its_default_and_its_choices_and_no_new_one_is_required():
    flags, released = surface.flags(), RELEASE["flags"]
    for flag, (facts, required, choices) in released.items():
        new_facts, is_required, new_choices = flags[flag]
        assert (new_facts, is_required and not required) == (facts, False), flag
        assert not new_choices or {*choices} <= {*new_choices}, flag
    commands = {flag.rpartition(" ")[0] for flag in released}
    added = [flag for flag in flags.keys() - released if flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if flags[flag][1]] == []


def test_every_parameter_keeps_its_default_and_takes_what_it_took():
    parameters = surface.parameters()
    for name, (default, live, choices, (low, high)) in RELEASE["parameters"].items():
        new_default, is_live, new_choices, (new_low, new_high) = parameters[name]
        assert (new_default, live and not is_live) == (default, False), name
        assert {*choices} <= {*new_choices}, name
        assert float(new_low) <= float(low) <= float(high) <= float(new_high), name


def test_every_message_service_and_action_keeps_its_fields_exactly():
    types = surface.types()
    assert {name: types.get(name) for name in RELEASE["types"]} == RELEASE["types"]


def test_a_running_robot_has_the_same_topics_services_and_routes():
    with surface.robot() as (graph, routes):
        assert routes() == RELEASE["routes"]
        wait_for(lambda: graph().keys() >= RELEASE["graph"].keys())
        assert graph().items() >= RELEASE["graph"].items()
