"""Plain, batched and async functions, each as a plain callable for the native module."""

import asyncio
import dataclasses
import inspect
import os
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any

from . import _native


def _to_list(column: _native.Stream) -> list[Any]:
    import pyarrow

    values = pyarrow.table(column).column(0)
    if pyarrow.types.is_timestamp(values.type):
        # A datetime has no nanoseconds.
        values = values.cast(pyarrow.timestamp("us", values.type.tz), safe=False)
    converted: list[Any] = values.to_pylist(maps_as_pydicts="lossy")
    return converted


@dataclasses.dataclass(frozen=True)
class Definition:
    """What `Connection.function` was given. The native module reads these attributes."""

    name: str
    call: Callable[..., Any]
    returns: str
    cost: float | None
    version: str | None
    batch_size: int | None
    is_async: bool
    convert: Callable[[_native.Stream], list[Any]] = _to_list


def is_async(function: object) -> bool:
    """Whether it is an `async def`, or an object whose `__call__` is one."""
    return any(map(inspect.iscoroutinefunction, [function, type(function).__call__]))


class Calls:
    """The functions of one query, and their calls that are under way on the event loop."""

    def __init__(self) -> None:
        self._cancellable: set[Future[Any]] = set()
        self._is_stopped = False

    def prepare(self, definition: Definition) -> Definition:
        """The same function, returning its answers and not a coroutine or an array."""
        function = definition.call
        if not definition.is_async and definition.batch_size is None:
            return definition

        def call(*arguments: Any) -> Any:
            answer = function(*arguments)
            if inspect.isawaitable(answer):
                answer = self._wait(answer, is_kept=definition.version is not None)
            return answer if definition.batch_size is None else _as_list(answer)

        return dataclasses.replace(definition, call=call)

    def stop(self) -> None:
        """Cancels the calls whose answers would not be stored."""
        self._is_stopped = True
        for future in self._cancellable.copy():
            future.cancel()

    def _wait(self, answer: Awaitable[Any], is_kept: bool) -> Any:
        future = asyncio.run_coroutine_threadsafe(_caught(answer), _event_loop())
        if not is_kept:
            self._cancellable.add(future)
            if self._is_stopped:
                future.cancel()
        try:
            value, error = future.result()
        finally:
            future.cancel()
            self._cancellable.discard(future)
        if error is not None:
            raise error
        return value


async def _caught(answer: Awaitable[Any]) -> tuple[Any, BaseException | None]:
    """An interrupt would end the event loop, and some exceptions would come back as copies."""
    try:
        return await answer, None
    except (Exception, KeyboardInterrupt, SystemExit) as error:  # noqa: BLE001
        return None, error


def _as_list(answers: Any) -> list[Any]:
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(answers, method):
            answers = getattr(answers, method)()
            break
    if isinstance(answers, str | bytes | dict | set) or not hasattr(answers, "__iter__"):
        raise TypeError(f"a batched function must give a list, not {type(answers).__name__}")
    return list(answers)


_LOCK = threading.Lock()
_LOOPS: dict[int, asyncio.AbstractEventLoop] = {}


def _event_loop() -> asyncio.AbstractEventLoop:
    """One loop for all queries of a process, since clients bind themselves to the first they meet.

    It cannot be the caller's, which is blocked while the query runs.
    """
    with _LOCK:
        if os.getpid() not in _LOOPS:
            loop = _LOOPS[os.getpid()] = asyncio.new_event_loop()
            threading.Thread(target=loop.run_forever, name="pao_sql", daemon=True).start()
        return _LOOPS[os.getpid()]
