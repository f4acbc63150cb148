"""Calls on chosen workers of a Dask cluster, whose answers arrive in one queue."""

import asyncio
import pickle
import queue
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future as Watcher
from contextlib import suppress
from itertools import count
from time import monotonic
from typing import Any, NamedTuple

from distributed import Client, Future

from cfsweep.errors import RunError

_POLL_S = 0.3
# A scheduler that is silent for this long is lost.
_SILENCE_S = 60.0


class Answer(NamedTuple):
    key: str
    value: Any
    error: BaseException | None


class _Call(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _packed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that make the call when they are unpickled, so that the scheduler needs no cfsweep."""
    return pickle.dumps(_Call(function, arguments), protocol=5)


class Remote:
    def __init__(self, client: Client, token: str) -> None:
        self.client, self._token, self._numbers = client, token, count()
        self._open: dict[str, tuple[Future[bytes], Watcher[None]]] = {}
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}
        self._heard = monotonic()
        self._poller = self._spawn(self._poll())

    def workers(self) -> dict[str, int]:
        """The threads of each worker, by address, as last heard."""
        if self.client.status != "running" or self._poller.done() or monotonic() - self._heard > _SILENCE_S:
            raise RunError("the connection to the Dask scheduler was lost")
        return self._threads

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> str:
        """The task is pinned, so Dask can neither hand it to an unchecked worker nor let it kill a second."""
        key = f"cfsweep-{self._token}-{next(self._numbers)}"
        payload = _packed(pickle.dumps, _Call(function, arguments), 5)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # users' own gains
                future = self.client.submit(pickle.loads, payload, key=key, workers=[worker], retries=0)
        except Exception:
            self.workers()
            raise
        self._open[key] = future, self._spawn(self._fetch(key, future))
        return key

    def answers(self, wait_s: float) -> Iterator[Answer]:
        with suppress(queue.Empty):
            answer = self._answers.get(timeout=wait_s)
            for waiting in range(self._answers.qsize(), -1, -1):
                if answer.key in self._open:
                    self.abandon(answer.key)
                    yield answer if answer.error else answer._replace(value=pickle.loads(answer.value))
                if waiting:
                    answer = self._answers.get_nowait()

    def abandon(self, key: str) -> None:
        future, watcher = self._open.pop(key)
        watcher.cancel()
        future.release()

    def close(self) -> None:
        self._poller.cancel()
        for key in list(self._open):
            self.abandon(key)

    def broadcast(self, workers: list[str], function: Callable[..., Any], *arguments: Any) -> None:
        """Call at once, also on busy workers, and ignore those that fail."""

        async def run() -> None:
            await self.client.run(
                pickle.loads, _packed(function, *arguments), workers=workers, on_error="ignore"
            )

        if workers and self.client.status == "running":
            with suppress(Exception):
                self._spawn(run()).result(timeout=5)

    def _spawn(self, coroutine: Any) -> Watcher[None]:
        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(coroutine, loop.asyncio_loop)

    async def _fetch(self, key: str, future: "Future[bytes]") -> None:
        try:
            value = await future
            if isinstance(value, BaseException):  # how a cancelled future answers
                raise value
            self._answers.put(Answer(key, value, None))
        except (Exception, asyncio.CancelledError) as error:
            self._answers.put(Answer(key, None, error))

    async def _poll(self) -> None:
        while True:
            self._threads, self._heard = await self.client.nthreads(), monotonic()
            await asyncio.sleep(_POLL_S if self._threads else 0.02)
