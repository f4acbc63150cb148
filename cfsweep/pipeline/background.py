"""Calls that may never return. Python waits at its exit for the threads of an executor, but not for these.

The threads are used again: in Python 3.11, one that ends while Dask's profiler runs can deadlock.
"""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")
Inbox = SimpleQueue[Callable[[], None]]

_idle: list[Inbox] = []


def in_background(function: Callable[..., Result], *arguments: Any, **options: Any) -> Future[Result]:
    outcome: Future[Result] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        Thread(target=_serve, args=(inbox,), daemon=True).start()
    inbox.put(call)
    return outcome


def _serve(inbox: Inbox) -> None:
    while True:
        inbox.get()()
        _idle.append(inbox)
