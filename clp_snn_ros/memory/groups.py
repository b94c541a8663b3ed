"""Groups of objects, such as drinks. An object may be in several."""

from collections.abc import Mapping, Sequence

from clp_snn_ros.errors import suggest
from clp_snn_ros.learning.names import BACKGROUND, NamingError, clean_name, name_key
from clp_snn_ros.memory import batches, repairs
from clp_snn_ros.memory.facts import GROUP, Key, Value
from clp_snn_ros.memory.ledger import Ledger
from clp_snn_ros.memory.lessons import digest_of, in_order, listed
from clp_snn_ros.memory.store import Store

Groups = Mapping[str, Sequence[str]]


def members(groups: Groups, name: str) -> list[str]:
    """The objects that a name stands for: a group's members, or else the name itself."""
    key = name_key(name)
    return next((list(names) for group, names in groups.items() if name_key(group) == key), [name])


def groups_in(ledger: Ledger) -> dict[str, list[str]]:
    """Groups in alphabetical order, each with its known members in order of teaching."""
    found: dict[int, tuple[str, dict[str, None]]] = {}
    for number, name in {x.object: x.name for x in in_order(ledger.live)}.items():
        for key, fact in ledger.facts.about(number).items():
            if key.kind == GROUP and fact.value and name != BACKGROUND:
                found.setdefault(key.group, (fact.value, {}))[1][name] = None
    return {group: list(names) for group, names in sorted(found.values(), key=lambda x: x[0])}


def group(store: Store, name: str, names: Sequence[str], *, add: bool, batch: str) -> str:
    ledger, name = store.ledger, clean_name(name)
    if isinstance(names, str):
        raise NamingError(f"A group's members are a list of names, such as [{names!r}].")
    wanted = list(dict.fromkeys(repairs.known(store, each) for each in names))
    present = groups_in(ledger)
    spelling = next((each for each in present if name_key(each) == name_key(name)), None)
    if not (wanted or spelling):
        raise NamingError(f"No group is called {name!r}. {suggest(name, present)}")
    if wanted and store.learner.spelling(name):
        raise NamingError(f"“{name}” is an object. Give the group another name.")
    if add and spelling:
        name, wanted = spelling, list(dict.fromkeys([*present[spelling], *wanted]))

    digest = digest_of(name_key(name).encode())
    keys = (Key(GROUP, number, digest) for number in ledger.facts.names)
    values: dict[Key, Value] = {key: "" for key in keys if not add and ledger.facts.get(key)}
    values |= {Key(GROUP, n, digest): name for each in wanted for n in ledger.objects_called(each)}
    description = f"group {listed(wanted)} as “{name}”" if wanted else f"ungroup “{spelling}”"
    batches.record(ledger, batch, description, repairs.enact(store, values))
    return description
