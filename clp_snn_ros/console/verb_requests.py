"""The memory's verbs as requests of the page, read as the memory declares them."""

from collections.abc import Callable, Sequence
from typing import Any

from clp_snn_ros.console.request import CommandError, Request
from clp_snn_ros.console.robot_calls import RobotCalls
from clp_snn_ros.memory.lessons import Ids
from clp_snn_ros.memory.memory import VERBS

_READERS: dict[object, Callable[[Request, str], Any]] = {
    bool: Request.flag,
    int: Request.id,
    Ids: Request.ids,
    str: Request.name,
    str | None: Request.name,
    Sequence[str]: Request.names,
}


def call_verb(robot: RobotCalls, request: Request) -> str:
    """Carry out any verb that answers in words, and whose arguments a page can give."""
    verb = VERBS.get(name := request.text("do"))
    given = {
        key: _READERS.get(parameter.annotation)
        for key, parameter in (verb.parameters.items() if verb else ())
        if key in request or parameter.default is parameter.empty
    }
    readers = {key: read for key, read in given.items() if read}
    if not verb or verb.result is not str or readers != given:
        raise CommandError("There is no such request. Reload the page.")
    return str(getattr(robot, name)(**{key: read(request, key) for key, read in readers.items()}))
