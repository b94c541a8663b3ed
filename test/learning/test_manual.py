import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "library.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=["learner", "classifier"])
def test_the_manuals_examples_run_and_their_assertions_hold(example):
    assert "assert" in example
    exec(example, {})
