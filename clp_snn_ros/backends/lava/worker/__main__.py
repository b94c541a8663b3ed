"""Serve one network over a socket, in lines of JSON, for as long as the host keeps it open."""

import ctypes
import json
import multiprocessing
import os
import select
import signal
import socket
import sys
import threading
import time
from importlib import import_module

_PR_SET_PDEATHSIG = 1
_GRACE = {"simulation": 1.0, "chip": 10.0}  # Seconds for an orderly stop.


def main(descriptor: int, target: str) -> None:
    _tie_children_to(os.getpid())
    _exit_after([descriptor], select.POLLRDHUP, _GRACE[target])
    # Only now, because importing Lava can hang.
    network_type = getattr(import_module(f"{__package__}.{target}"), target.capitalize())
    from .network import Plan, UnavailableError

    with socket.socket(fileno=descriptor).makefile("rw") as host:

        def reply(**message: object) -> None:
            print(json.dumps(message), file=host, flush=True)

        if not (plan := host.readline()):
            return
        try:
            network = network_type(Plan(**json.loads(plan)))
        except UnavailableError as error:
            reply(refusal=str(error))
            return
        # Lava would wait for ever for a process that has died.
        children = [child.sentinel for child in multiprocessing.active_children()]
        _exit_after(children, select.POLLIN, _GRACE[target])
        reply(result=None)
        for line in host:
            request = json.loads(line)
            reply(result=getattr(network, request["call"])(*request["arguments"]))
        network.stop()


def _tie_children_to(parent: int) -> None:
    """Have the kernel kill every process that Lava forks when this one ends, however it ends."""
    prctl = ctypes.CDLL(None).prctl

    def tie() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    os.register_at_fork(after_in_child=tie)


def _exit_after(descriptors: list[int], event: int, grace: float) -> None:
    """End this process soon after an event, even if its main thread is stuck."""

    def watch() -> None:
        poll = select.poll()
        for descriptor in descriptors:
            poll.register(descriptor, event)
        poll.poll()
        time.sleep(grace)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2])
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        os._exit(1)  # An ordinary exit would wait for Lava's processes.
