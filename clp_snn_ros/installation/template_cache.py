"""Has the message generators parse each of their templates once, and not once for each message.

That halves their time, and they write the same files. Each Python of the build loads this file as
its `sitecustomize`, so it imports nothing of the package. Other versions of EmPy are left alone.
"""

from importlib.util import find_spec
from typing import Any

_tokens: dict[str, list[Any]] = {}


def _expand(interpreter: Any, template: str, locals: dict[str, Any] | None = None) -> None:
    if template not in _tokens:
        text = template + "@\n"  # Markup that writes nothing, and ends the last token.
        scanner = em.Scanner(
            interpreter.config, interpreter.getContext(), interpreter.currents, text
        )
        _tokens[template] = list(iter(scanner.one, None))
    for token in _tokens[template]:
        interpreter.run(token, locals)


if __name__ == "sitecustomize" and find_spec("em"):
    import em

    if getattr(em, "__version__", "").startswith("4.2"):
        em.Interpreter.string = _expand
