"""All that docs/promises.md calls public is still as the record of each release has it."""

import re
from importlib import import_module

import pytest
from support import surface
from support.ros import wait_for

import clp_snn_ros

RELEASES = surface.records()
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=list(RELEASES))


def takes_the_same_calls(old, new):
    """Whether parameters, as `surface.describe` words them, were only added, with defaults."""
    positional = old[: old.index("*")] if "*" in old else [word for word in old if word != "**"]
    places = [word.partition("=")[0] for word in new[: len(positional)]]
    kept = all(word in new or any(w.startswith(f"{word}=") for w in new) for word in {*old} - {"*"})
    optional = all(word in ("*", "**") or "=" in word for word in {*new} - {*old})
    return kept and optional and places == [word.partition("=")[0] for word in positional]


def accepts_as_much(old, new):
    """Of two lists of choices. An empty one accepts anything."""
    return not new or (bool(old) and {*old} <= {*new})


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


@each_release
def test_every_export_is_there_and_every_module_imports_under_its_old_path(release):
    assert {*release["names"]["exports"]} <= {*clp_snn_ros.__all__}
    for module in release["names"]["modules"]:
        try:
            import_module(f"clp_snn_ros.{module}")
        except ModuleNotFoundError as error:
            if error.name != "torch":  # An extra, which the tests may be run without.
                raise


@pytest.mark.parametrize(
    ("version", "path"),
    [(v, path) for v, release in RELEASES.items() for path in release["public"]],
)
def test_a_public_function_or_class_takes_the_same_calls(version, path):
    members = surface.describe(surface.look_up(path))
    for member, old in RELEASES[version]["public"][path].items():
        assert takes_the_same_calls(old, members[member]), (member, old, members[member])


@each_release
def test_every_flag_keeps_its_default_and_its_choices_and_no_new_one_is_required(release):
    flags, released = surface.flags(), release["flags"]
    for flag, (facts, required, choices) in released.items():
        new_facts, is_required, new_choices = flags[flag]
        assert (new_facts, is_required and not required) == (facts, False), flag
        assert accepts_as_much(choices, new_choices), flag
    commands = {flag.rpartition(" ")[0] for flag in released}
    added = [flag for flag in flags.keys() - released if flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if flags[flag][1]] == []


@each_release
def test_every_parameter_keeps_its_default_and_takes_what_it_took(release):
    parameters = surface.parameters()
    for name, (default, live, choices, (low, high)) in release["parameters"].items():
        new_default, is_live, new_choices, (new_low, new_high) = parameters[name]
        assert (new_default, live and not is_live) == (default, False), name
        assert accepts_as_much(choices, new_choices), name
        assert float(new_low) <= float(low) <= float(high) <= float(new_high), name


@each_release
def test_every_message_service_and_action_keeps_its_fields_exactly(release):
    types = surface.types()
    assert {name: types.get(name) for name in release["types"]} == release["types"]


@pytest.mark.parametrize(("part", "flags"), [("graph", ()), ("scene graph", ("--mode", "scene"))])
def test_a_running_robot_keeps_its_topics_services_and_routes_and_all_are_documented(part, flags):
    with surface.robot(*flags) as (graph, routes):
        for release in RELEASES.values():
            assert routes() == release["routes"]
            released = release.get(part, {})
            wait_for(lambda released=released: graph().keys() >= released.keys())
            assert graph().items() >= released.items()

        manual = (surface.ROOT / "docs/interfaces.md").read_text("utf-8")
        ours = [name for name, kinds in graph().items() if "lifecycle_msgs" not in kinds[0]]
        names = {name.partition("/_action")[0].rpartition("/")[2] for name in ours}
        assert {name for name in names if not re.search(f"[`/]{name}`", manual)} == set()
