"""Calls that may never return. Python waits at its exit for the threads of an executor, but not for these."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")
Inbox = SimpleQueue[Callable[[], None]]

_idle: list[Inbox] = []


def in_background(function: Callable[..., Result], *arguments: Any, **options: Any) -> Future[Result]:
    outcome: Future[Result] = Future()
    Thread(target=_call, args=(partial(function, *arguments, **options), outcome), daemon=True).start()
    return outcome


def in_kept_thread(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """For frequent calls. In Python 3.11, a thread that ends while Dask's profiler runs can deadlock."""
    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        Thread(target=_serve, args=(inbox,), daemon=True).start()
    outcome: Future[Result] = Future()
    inbox.put(partial(_call, partial(function, *arguments), outcome))
    return outcome


def _serve(inbox: Inbox) -> None:
    while True:
        inbox.get()()
        _idle.append(inbox)


def _call(function: Callable[[], Result], outcome: Future[Result]) -> None:
    try:
        outcome.set_result(function())
    except BaseException as error:
        outcome.set_exception(error)
