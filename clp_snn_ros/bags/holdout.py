"""Which rows of a table of labels are for testing."""

from collections.abc import Sequence
from typing import NamedTuple

from clp_snn_ros.bags.headings import RECORDINGS, REMARKS, SPLIT, TEST, TRAIN, Column, vocabulary
from clp_snn_ros.bags.table import SpanRow

_YES = vocabulary("yes y true 1 1.0 x wahr vrai verdadero ja oui si sí")
_NO = vocabulary("no n false 0 0.0 falsch faux falso nein non")
_USES = TEST | TRAIN
MARKS = _YES | _NO | _USES

# Words that may stand beside "test" or "train" in a heading that asks yes or no.
_FILLERS = vocabulary("is for only set data row flag use used as y n yes no true false")


class Holdout(NamedTuple):
    column: Column
    inverted: bool = False  # A yes means that the row teaches.

    def is_test(self, row: SpanRow) -> bool:
        cell = row.at(self.column.place).lower()
        if cell in _USES:
            return cell in TEST
        if cell in _YES | _NO or not (cell or self.inverted):
            return (cell in _YES) != self.inverted
        advice = "train or test" if self.inverted else "yes, no or nothing"
        raise ValueError(f"{cell[:40]!r} does not say whether this is a test. Write {advice}.")


def find_holdout(columns: Sequence[Column], body: Sequence[SpanRow]) -> Holdout | None:
    """By a heading that says what a yes means, or by cells that say train and test."""
    columns = [c for c in columns if not c.words & (REMARKS | RECORDINGS)]
    found = [Holdout(c) for c in columns if _asks(c, TEST)]
    found += [Holdout(c, inverted=True) for c in columns if _asks(c, TRAIN) and c.values]
    found += [Holdout(c) for c in columns if c.values and c.values <= _USES]
    for other in found[1:4]:
        for row in body:
            if found[0].is_test(row) != other.is_test(row):
                raise ValueError(
                    f"line {row.line}: {found[0].column} and {other.column} disagree on whether "
                    "this is a test. Keep one of them."
                )
    if not found and (doubtful := next(filter(_is_doubtful, columns), None)):
        raise ValueError(
            f"{min(doubtful.values - _USES)[:40]!r} under {doubtful} does not say whether a row "
            "is a test. Write train and test there, or give the column the heading test or notes."
        )
    return found[0] if found else None


def may_mark_tests(column: Column) -> bool:
    """As `test_run` may, or a column of remarks in which one says "test"."""
    return bool(column.values & TEST or (column.words & _USES and column.values & MARKS))


def _asks(column: Column, words: frozenset[str]) -> bool:
    rest = column.words - words
    return rest != column.words and rest <= _FILLERS and rest != {"no"}  # "Test no." counts them.


def _is_doubtful(column: Column) -> bool:
    """It divides the rows, but not in words that say which side is which."""
    if column.words == {"split"} or (column.values & TEST and column.values & TRAIN):
        return bool(column.values)
    two_sided = column.words & SPLIT or (column.words & TEST and column.words & TRAIN)
    return bool(two_sided and column.values & MARKS)
