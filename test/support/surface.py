"""What a release offers, as plain data. Run as a program, it prints the record of a release.

It uses only what the first release has, and its names, so that it describes any later one too.
"""

import argparse
import inspect
import json
import os
import pkgutil
import re
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import clp_snn_ros

ROOT = Path(clp_snn_ros.__file__).parent.parent

RECORDS = Path(__file__).parents[1] / "promises"

# What the manual shows, beyond what earlier records hold. Of a result, only what it holds and does
# is public, and not how it is made. Of the rest, all members are, or those that are listed.
RESULT = object()
SHOWN = {
    "demo.tabletop.View": RESULT,
    "demo.tabletop.film": None,
    "demo.tabletop.picture": None,
    "learning.classifier.ClpSnnClassifier": [
        *("", "fit", "partial_fit", "predict", "score_samples"),
    ],
    "memory.lessons.Lesson": [
        *("album", "box", "dropped", "id", "label", "name", "picture", "pictures", "source"),
        *("thumbnail", "time_ns", "views"),
    ],
    "memory.memory.Memory": [
        *("backup", "drop", "erase", "export", "forget", "merge", "move", "redo", "rename"),
        *("take_back", "undo"),
    ],
    "scene.boxes.BoxError": None,
    "scene.finder.Finder": None,
    "scene.following.Follower": [],
    "scene.naming.Detection": None,
    "scene.tracking.Track": RESULT,
    "scene.tracking.Tracker": [],
    "teaching.curiosity.Curiosity": [],
    "teaching.observer.Observer": None,
    "teaching.photographs.Report": RESULT,
    "teaching.photographs.read_lessons": None,
    "teaching.photographs.teach_robot": None,
    "vision.labelled.Annotation": RESULT,
    "vision.labelled.Photograph": RESULT,
    "vision.labelled.PhotographSet": RESULT,
    "vision.labelled.SetError": None,
    "vision.labelled.read_set": None,
}
# These import only under a sourced ROS or in Lava's own Python, or run when imported.
_NOT_IMPORTABLE = re.compile(r"__main__|lava\.worker|nodes\.launching|launching\.actions")
_REQUESTS = [("GET", "/"), ("HEAD", "/"), ("GET", "/index.html"), ("GET", "/style/icon.svg")]
_REQUESTS += [("GET", "/pictures/1"), ("GET", "/socket"), ("GET", "/nothing")]


def modules():
    found = pkgutil.walk_packages(clp_snn_ros.__path__, "clp_snn_ros.")
    return [m.name.partition(".")[2] for m in found if not _NOT_IMPORTABLE.search(m.name)]


def records():
    """The record of each release, by its version."""
    files = sorted(file for file in RECORDS.glob("*.json") if file.stat().st_size)
    return {file.stem: json.loads(file.read_text(encoding="utf-8")) for file in files}


def look_up(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"clp_snn_ros.{module}"), name)


def describe(thing):
    """Each member with its parameters, as in ["x", "label=None", "*", "seed=0", "**"]."""
    if not inspect.isclass(thing):
        return {"": _parameters(thing)}
    if issubclass(thing, Enum):
        return {member.name: [repr(member.value)] for member in thing}
    if issubclass(thing, Exception):
        return {base.__name__: [] for base in thing.__mro__[1:-3]}
    members = {"": [] if getattr(thing, "_is_protocol", False) else _parameters(thing)}
    for name, member in inspect.getmembers(thing):
        if not name.startswith("_") and not (issubclass(thing, tuple) and hasattr(tuple, name)):
            members[name] = _parameters(member) if inspect.isroutine(member) else []
    if is_dataclass(thing):
        members |= {field.name: [] for field in fields(thing) if field.name[0] != "_"}
    if issubclass(thing, tuple):  # Callers unpack it, so it cannot grow.
        members["fields"] = [" ".join(thing._fields)]
    return members


def _parameters(function):
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = "" if p.default is p.empty else f"={_constant(p.default)}"
        words.append({p.VAR_KEYWORD: "**", p.VAR_POSITIONAL: "*"}.get(p.kind, p.name + default))
    return words


def _constant(value):
    if type(value).__name__ == "Graph":  # Its version is a matter of the cache.
        return value.builder
    return re.sub(r" at 0x\w+", "", repr(list(value) if isinstance(value, tuple) else value))


def flags():
    """For each command line, the number of values, the default and the choices of each flag."""

    def walk(parser, words):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, command in action.choices.items():
                    yield from walk(command, [*words, name])
            elif action.dest != "help":
                facts = f"nargs={action.nargs} default={_constant(action.default)}"
                for flag in action.option_strings or [action.dest]:
                    choices = list(map(str, action.choices or ()))
                    yield " ".join([*words, flag]), [facts, action.required, choices]

    found = {}
    for name in import_module("clp_snn_ros.cli").COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"clp_snn_ros.cli.{name}").add_arguments(parser)
        found.update(walk(parser, [name]))
    return found


def parameters():
    """For each node's parameter: its default, whether it is live, its choices and its range."""
    return {
        f"{node} {name}": [_constant(s.default), s.live, list(s.choices), list(map(str, s.within))]
        for node, settings in import_module("clp_snn_ros.nodes.settings").SETTINGS.items()
        for name, s in settings.specs().items()
    }


def types():
    """The lines of each message, service and action, without comments."""
    files = (file for kind in ("msg", "srv", "action") for file in sorted(ROOT.glob(f"{kind}/*")))
    return {
        file.name: [
            " ".join(words)
            for line in file.read_text(encoding="utf-8").splitlines()
            if (words := line.partition("#")[0].split())
        ]
        for file in files
    }


@contextmanager
def robot(*flags):
    """`clp-snn up` with these flags. Yields a function for its graph, and one for its routes."""
    from support.ros import Peer, new_namespace, wait_for

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    namespace = new_namespace()

    def graph():
        found = [*peer.node.get_topic_names_and_types(), *peer.node.get_service_names_and_types()]
        ours = {n.removeprefix(f"{namespace}/"): t for n, t in found if n.startswith(namespace)}
        return {
            name: t
            for name, t in ours.items()
            if not re.match("peer_|.*(parameter|type_desc)", name)
        }

    def routes():
        return {f"{method} {path}": _answer(method, port, path) for method, path in _REQUESTS}

    nodes = "feature_extractor", "learner", "supervisor", "novelty_reporter", "console"
    with tempfile.TemporaryDirectory() as folder, Peer(namespace) as peer:
        words = ["up", "--namespace", namespace, "--port", str(port), "--memory", f"{folder}/m.db"]
        with subprocess.Popen(
            [sys.executable, "-m", "clp_snn_ros", *words, *flags], cwd=ROOT, stdout=sys.stderr
        ) as process:
            try:
                wait_for(lambda: all(peer.report(n).get("state") == "active" for n in nodes), 200)
                yield graph, routes
            finally:
                process.send_signal(signal.SIGINT)


def _answer(method, port, path):
    request = Request(f"http://127.0.0.1:{port}{path}", method=method)
    try:
        reply = build_opener(ProxyHandler({})).open(request, timeout=60)
    except HTTPError as error:
        reply = error
    with reply:
        return f"{reply.status} {reply.headers.get_content_type()}"


def _public():
    earlier = (path for record in records().values() for path in record["public"])
    for path, shown in sorted((dict.fromkeys(earlier) | SHOWN).items()):
        members = describe(look_up(path))
        if shown is RESULT:
            shown = [name for name in members if name]
        yield path, members if shown is None else {name: members[name] for name in shown}


def _record():
    os.environ.update(import_module("clp_snn_ros.nodes.graph").private_domain())
    parts = {
        "names": {"exports": clp_snn_ros.__all__, "modules": modules()},
        "public": dict(_public()),
        "flags": flags(),
        "parameters": parameters(),
        "types": types(),
    }
    with robot() as (graph, routes):
        parts |= {"routes": routes(), "graph": dict(sorted(graph().items()))}
    with robot("--mode", "scene") as (graph, _):
        return parts | {"scene graph": dict(sorted(graph().items()))}


if __name__ == "__main__":
    blocks = (  # A line for each entry, so that a change is easy to read.
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for part, entries in _record().items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
