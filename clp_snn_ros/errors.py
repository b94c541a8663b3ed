"""The root of every error that is the input's fault, not the program's."""

from collections.abc import Iterable
from difflib import get_close_matches


class ClpSnnError(Exception):
    """Its message names the cause and the remedy, and is fit to show without a traceback."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or else lists the choices."""
    options = list(choices)
    if nearest := get_close_matches(word.lower(), options, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if not options:
        return "There is none to choose from."
    return f"Choose from: {', '.join(options[:20])}{', …' if len(options) > 20 else ''}."
