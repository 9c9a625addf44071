"""The child processes. Each call has one to itself, so threads and nested solves never meet."""

import atexit
import contextlib
import io
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from . import _wire
from ._errors import EngineError, exception_for

PROGRAM = Path(__file__).absolute().parent / "_bin" / ("nlprec.exe" if sys.platform == "win32" else "nlprec")

_MOST_IDLE = 8  # each holds a few megabytes, and saves a call some milliseconds
_PATIENCE = 0.5  # seconds, in which a child sees that its pipes have closed and writes its checkpoint
_PIPE_SIZE = 1 << 18  # hands over faster than Linux's usual 64 KiB, and leaves a user's quota room for 256 children

_living: set["Child"] = set()
_idle: list["Child"] = []
_spawning = threading.RLock()  # a fork must not copy pipes that are not yet in _living


class Child:
    """A process that serves one request at a time, and ends when its pipes close."""

    def __init__(self) -> None:
        with _spawning:
            self._process = _spawn()
            self.channel = _wire.Channel(cast(io.FileIO, self._process.stdout), cast(io.FileIO, self._process.stdin))
            _living.add(self)

    def is_alive(self) -> bool:
        return self in _living and self._process.poll() is None

    def end(self) -> None:
        self.channel.close()
        _living.discard(self)
        try:
            self._process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self._process.kill()  # if it is still there
            self._process.wait()

    def disown(self) -> None:
        """Leaves the process to the parent of this forked one."""
        self.channel.close()
        self._process.returncode = 0

    def post_mortem(self) -> Exception:
        """Returns the reason why the process has hung up."""
        with contextlib.suppress(_wire.Hangup):
            kind, message = self.channel.receive()
            if kind == _wire.FAILURE:  # it has refused a request without reading all of it
                return exception_for(message)
        self.end()
        _end_idle()  # whatever has killed this one may be killing them, and a dying process still looks alive
        status = self._process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"has ended with status {status}"
        return EngineError(f"the nlprec process {how}, perhaps for lack of memory; the next call starts another")


def _spawn() -> "subprocess.Popen[bytes]":
    # Ctrl-C at the terminal is for Python alone, which may want to go on.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    try:
        process = subprocess.Popen(
            [PROGRAM, "serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            cwd=PROGRAM.anchor,  # so that it keeps no folder in use
            start_new_session=True,
            creationflags=flags,
        )
    except OSError as error:
        raise EngineError(f"cannot run {PROGRAM}, which pip puts there: {error}") from error
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # the user's quota may be spent
            fcntl.fcntl(cast(io.FileIO, process.stdin), fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
    return process


class Conversation:
    """One request, from its start to its result. As a context manager, it ends a child that is left in between."""

    def __init__(self) -> None:
        self._child: Child | None = _take_child()

    def __enter__(self) -> "Conversation":
        return self

    def __exit__(self, *_: object) -> None:
        self.abandon()

    def abandon(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.end()

    def exchange(self, send: Callable[[_wire.Channel], None] | None) -> tuple[int, Any]:
        """Sends something, and returns the next message. It raises a failure."""
        child = self._child
        if child is None or child not in _living:
            raise EngineError("this run has been interrupted, or belongs to the process that forked this one")
        try:
            if send is not None:
                send(child.channel)
            kind, message = child.channel.receive()
        except _wire.Hangup:
            raise child.post_mortem() from None
        if kind == _wire.RESULT or kind == _wire.FAILURE:
            self._child = None
            _put_back(child, is_in_step=kind == _wire.RESULT or not message["Fatal"])
        if kind == _wire.FAILURE:
            raise exception_for(message)
        return kind, message


def ask(request: _wire.Message, show: Callable[[str], None] | None = None) -> Any:
    """Returns the result of a request that asks no questions."""
    with Conversation() as conversation:
        kind, message = conversation.exchange(lambda channel: channel.send_request(request))
        while kind == _wire.PROGRESS:
            if show is not None:
                show(message)
            kind, message = conversation.exchange(None)
        return message


def _take_child() -> Child:
    while True:
        try:
            child = _idle.pop()
        except IndexError:
            return Child()
        if child.is_alive():
            return child
        child.end()


def _put_back(child: Child, is_in_step: bool) -> None:
    if is_in_step and len(_idle) < _MOST_IDLE:
        _idle.append(child)
    else:
        child.end()


@atexit.register
def _end_idle() -> None:
    with contextlib.suppress(IndexError):  # another thread may take the last
        while _idle:
            _idle.pop().end()


def _after_fork() -> None:
    for child in _living:
        child.disown()
    _living.clear()
    _idle.clear()
    _spawning.release()


if sys.platform != "win32":
    os.register_at_fork(before=_spawning.acquire, after_in_parent=_spawning.release, after_in_child=_after_fork)
