import math

import pytest
import rclpy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rclpy.node import Node

from clp_snn_ros.launching.parameter_file import read_parameters
from clp_snn_ros.launching.parameter_yaml import read_sections, value_of
from clp_snn_ros.settings import SettingError, Spec, meant


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("parameters") / "robot.yaml"


@pytest.fixture(scope="module")
def read(file):
    def read(text, namespace="/clp_snn"):
        file.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_parameters(str(file), namespace)

    return read


@pytest.fixture(scope="module")
def ask_ros(file):
    """What rclpy hands to a node called /site/r2/learner."""
    context = rclpy.Context()
    rclpy.init(context=context)
    quiet = {"enable_rosout": False, "start_parameter_services": False, "context": context}
    keeper = Node("keeper", **quiet)  # Keeps the middleware's participant from node to node.

    def ask(text):
        file.write_text(text)
        arguments = ["--ros-args", "--params-file", str(file)]
        node = Node("learner", namespace="/site/r2", cli_args=arguments, **quiet)
        found = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
        node.destroy_node()
        return found

    yield ask
    keeper.destroy_node()
    rclpy.shutdown(context=context)


def section(name, *lines):
    return f"'{name}':\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


WORDS = "y N yes oN Off TRUE tRue null ~ .inf -.Inf .iNF .NaN nan -inf Infinity 2025-02-28 1:30"
WORDS += (
    " 5e-2 1e400 1e-400 0e999 010 08 0x1F -0x1p-2 0o17 1_000 +7 1. .5 1e \uff13 9223372036854775808"
)
PLAIN = st.one_of(
    st.sampled_from(WORDS.split()),
    st.builds(
        str.__add__,
        st.sampled_from(["0", "1", "-0", "+9", "0x"]),
        st.text("018.eEfp-_", max_size=4),
    ),
    st.integers(-(2**65), 2**65).map(str),
    st.floats(allow_subnormal=False).map(repr),
)
STYLES = st.sampled_from(["{}", "{}", "{}", "'{}'", '"{}"', "!!str {}", "!!float {}", "[{0}, {0}]"])
# ROS's YAML parser refuses a bare colon inside brackets.
VALUES = st.builds(str.format, STYLES, PLAIN).filter(lambda value: value != "[1:30, 1:30]")


@settings(max_examples=20)
@given(st.lists(VALUES, min_size=10, max_size=30))
@example([*WORDS.split(), "|-\n      5", ">\n      5", "9" * 400, "{a: {b: 1}, c: x}"])
def test_values_have_the_types_that_ros_gives_them(ask_ros, values):
    text = section("/**", *(f"p{n}: {value}" for n, value in enumerate(values)))
    ours = {name: value_of(item) for name, item in read_sections(text.encode())["/**"].items()}
    assert repr(sorted(ours.items())) == repr(sorted(ask_ros(text).items()))


NAMES = st.lists(
    st.sampled_from(["site", "r2", "r1", "learner", "*", "**"]), min_size=1, max_size=4
)
LINES = st.dictionaries(st.sampled_from(["capacity", "window", "smoothing"]), st.integers(2, 99))


@settings(max_examples=60)
@given(st.lists(st.tuples(NAMES, st.sampled_from(["/", "", "nested", "---"]), LINES), max_size=8))
def test_sections_apply_and_merge_as_in_ros(ask_ros, read, sections):
    text = section("/**", "seed: 1")
    for parts, form, values in sections:
        if parts == ["learner"] or not values:
            continue  # The bare name applies here under any namespace, and in ROS only at the top.
        if form == "nested":
            opening = "".join(f"'{part}': {{" for part in parts)
            text += f"{opening}ros__parameters: {values}{'}' * len(parts)}\n"
        else:
            name = "/".join(parts) if form == "" else "/" + "/".join(parts)
            text += "---\n" * (form == "---") + section(
                name, *map("{}: {}".format, values, values.values())
            )
    assert read(text, "/site/r2")["learner"] == ask_ros(text)


def test_a_section_that_comes_twice_is_merged(read):
    text = section("learner", "memory: a.db") + section("learner", "min_confidence: 5e-2")
    assert read(text)["learner"] == {"memory": "a.db", "min_confidence": 0.05}


def test_a_later_wildcard_wins_as_in_ros_and_is_pointed_out(read, caplog):
    text = section("/clp_snn/learner", "capacity: 2") + section("/**", "capacity: 3")
    assert read(text)["learner"] == {"capacity": 3}
    assert "line 6 overrides the learner's own on line 3" in caplog.text


@pytest.mark.parametrize("other", ["learner", "/clp_snn/learner"])
def test_a_section_for_another_namespace_yields_to_the_robots_own(read, other):
    text = section("/r2/learner", "memory: r2.db") + section(other, "memory: r1.db", "seed: 4")
    assert read(text, "/r2")["learner"] == {"memory": "r2.db", "seed": 4}


@pytest.mark.parametrize(
    "foreign",
    [
        section("nav_supervisor", "timeout: 3"),
        section("learner2", "memory: b.db"),
        section("learned", "rate: 3"),
        section("/arm/lerner", "memory: b.db"),
        section("/*", "capacity: full"),
        section("amcl", "when: 2025-02-30", "empty:", "mixed: [1, a]", "tagged: !custom 3"),
        section("/**", "thresholds: [1]", "num_threads: 4", "learning_rate: 1", "window: {x: 1}"),
        section("/**", "treshold: 3"),
    ],
)
def test_what_belongs_to_other_nodes_is_passed_over(read, foreign):
    found = read(section("learner", "capacity: 7") + foreign)
    assert {node: values for node, values in found.items() if values} == {
        "learner": {"capacity": 7}
    }


def test_a_slip_under_a_wildcard_is_pointed_out(read, caplog):
    read(section("/**", "treshold: 0.3", "capacity: 7", "robot_radius: 1"))
    assert [record.message.split(": ")[1] for record in caplog.records] == [
        "These nodes have no parameter 'treshold'. Did you mean 'threshold'?"
    ]


def test_anchors_and_merges_are_written_out(read):
    text = """
    /r1/learner: {ros__parameters: &common {capacity: 7, seed: 1}}
    /r2/learner: {ros__parameters: {seed: 2, <<: *common}}
    """
    assert read(text, "/r2")["learner"] == {"capacity": 7, "seed": 2}


def test_nested_names_are_joined(read):
    text = section("learner", "qos_overrides: {/a: {publisher: {depth: 3}}}")
    assert read(text)["learner"] == {"qos_overrides./a.publisher.depth": 3}


def aliases(levels):
    lines = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, levels))
    return "a0: &a0 [1]", *lines


HOSTILE = {
    "aliases": (section("amcl", *aliases(10)), "aliases written out"),
    "a loop": (section("learner", "region: &a [*a]"), "line 3: no anchor"),
    "depth": ("[" * 500_000, "nested 40 deep|nesting depth"),
    "a date": (section("learner", "memory: 2025-02-30"), "line 3: memory is 2025-02-30"),
    "digits": (section("learner", f"capacity: {'9' * 400}"), "capacity must be a number"),
    "more digits": (section("learner", f"seed: 0x{'9' * 500_000}"), "seed must be a number"),
    "a long word": (section("learner", f"backend: {'x' * 500_000}"), "backend cannot be"),
    "a long list": (section("learner", f"memory: {[[1] * 99] * 99}"), "must be text"),
    "a long name": (section("learner", f"{'x' * 900}: 1"), "has no parameter"),
    "no value": (section("learner", "memory:"), "'memory' has no value"),
    "a zero byte": (section("learner", 'memory: "a\\0b"'), "zero byte"),
    "no switch": (section("/**", "use_sim_time: maybe"), "true or false"),
    "a tab": ("learner:\n\tros__parameters:", "not valid YAML on line 2"),
    "a stray byte": (b"learner:\n  ros__parameters: # gr\xf6\xdfer", "line 2 is not UTF-8"),
    "no node": ("ros__parameters: {capacity: 1}", "a node's name"),
    "size": ("#" * 2**21, "1 MiB"),
}


@pytest.mark.parametrize("case", HOSTILE)
def test_a_refusal_is_one_short_line(read, file, case):
    text, reason = HOSTILE[case]
    with pytest.raises(SettingError, match=reason) as caught:
        read(text)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < len(str(file)) + 500


@pytest.mark.parametrize("value", [10**400, -(10**5000), math.nan], ids=["large", "huge", "nan"])
def test_a_number_beyond_any_float_is_refused(value):
    with pytest.raises(SettingError, match="from 0 to 9"):
        Spec(1.0, "", within=(0, 9)).check("x", value)


def test_only_a_slip_of_the_finger_counts_as_a_misspelling():
    slips = ["lerner", "laerner", "learnar", "learnner", "Learner", "learne"]
    others = ["learner", "learners", "learner2", "my_learner", "leaner_x", "planner"]
    assert [meant(word, ["learner"]) for word in slips + others] == ["learner"] * 6 + [None] * 6
