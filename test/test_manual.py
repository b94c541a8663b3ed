"""An example in the manual that asserts something needs no robot and no files, so it is run."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    (page.name, example)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for example in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
]
CHECKED = [(page, example) for page, example in EXAMPLES if "assert" in example]


def test_the_pages_of_the_library_each_have_an_example_that_is_run():
    assert {page for page, _ in CHECKED} >= {"README.md", "finding.md", "library.md", "places.md"}


@pytest.mark.parametrize("example", [pytest.param(text, id=page) for page, text in CHECKED])
def test_an_example_runs_and_its_assertions_hold(example):
    exec(example, {})


def test_every_example_imports_what_exists():
    for _, example in EXAMPLES:
        for line in re.findall(r"^from clp_snn_ros.*", example, re.MULTILINE):
            exec(line, {})
