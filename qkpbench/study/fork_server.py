"""One process imports pandas and matplotlib while Snakemake starts, and each local job is a fork of it.

In a small study those imports take longer than the work, and the jobs `tables`, `plots` and `report` would
repeat them one after another. That makes an edit take half as long again. The rules stay ordinary `shell:`
rules: a job that finds no server does its own imports. This module must stay quick to import.
"""

import atexit
import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module

from qkpbench.own_code.isolation import die_with_parent

ADDRESS_VARIABLE = "QKPBENCH_FORK_SERVER"
_STREAMS = (1, 2)

Job = Callable[[list[str]], int]  # from the arguments of the command to its exit status


def start(command: list[str]) -> None:
    """Start the server, which ends with this process. `command` must lead to `serve`."""
    os.environ.pop(ADDRESS_VARIABLE, None)  # that of a study whose rule started this one
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.TemporaryDirectory()  # only this user can enter it
        atexit.register(folder.cleanup)
        listener.bind(os.path.join(folder.name, "socket"))
        listener.listen(128)
        server = subprocess.Popen(
            [*command, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
        atexit.register(server.wait)
        atexit.register(server.kill)
        os.environ[ADDRESS_VARIABLE] = listener.getsockname()


def delegate(arguments: list[str]) -> int | None:
    """Let the server do a job, with this process's output. Returns its status, or None if none took it."""
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(os.environ[ADDRESS_VARIABLE])
            socket.send_fds(line, [b" "], _STREAMS)
            line.sendall(json.dumps([os.getcwd(), arguments]).encode() + b"\n")
            status = line.recv(1)
        except (KeyError, OSError):
            return None
        except KeyboardInterrupt:  # the fork gets it too
            return 128 + signal.SIGINT
    return status[0] if status else None


def serve(listener_number: int, job: Job, modules: Sequence[str]) -> None:
    """Fork for each request, and import the modules between requests, so that no job waits for them all."""
    listener, pending = socket.socket(fileno=listener_number), list(modules)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the forks
    while True:
        ready, _, _ = select.select([listener, sys.stdin], [], [], 0 if pending else None)
        if sys.stdin in ready:  # the study has ended, however it did
            return
        if not ready:
            import_module(pending.pop(0))
            continue
        line, _ = listener.accept()
        gc.freeze()  # or the fork would copy all the memory that a collection touches
        if os.fork() == 0:
            try:
                listener.close()
                _do_job(line, job)
            finally:
                os._exit(0)
        line.close()


def _do_job(line: socket.socket, job: Job) -> None:
    die_with_parent(signal.SIGTERM)  # no job may go on writing once the study's lock is gone
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _, streams, _, _ = socket.recv_fds(line, 1, len(_STREAMS))
    for received, own in zip(streams, _STREAMS, strict=True):
        os.dup2(received, own)
    folder, arguments = json.loads(line.makefile("rb").readline())
    os.chdir(folder)
    status = job(arguments)
    sys.stdout.flush()
    line.sendall(bytes([status]))
