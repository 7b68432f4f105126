"""Compiling programs before they are needed, on a core that would be idle."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor


class Compiled(BaseException):
    """Ends a call once its first program is compiled. No handler of errors may take it for one."""


class _Thread(threading.local):
    compiles_only = False
    before_compiling: Callable[[], object] | None = None


this_thread = _Thread()


@contextlib.contextmanager
def compiling_ahead(calls: Sequence[Callable[[], object]]) -> Iterator[Callable[[], object]]:
    """Have another thread compile the first program of each call, without running it. It yields the way to start that.

    It also starts when this thread first waits for the compiler. Any sooner, and both would wait for Python's lock.
    """

    def compile_for(call: Callable[[], object]) -> None:
        this_thread.compiles_only = True
        with contextlib.suppress(Compiled):  # any error shows again when the call is really made
            call()

    aside, before = ThreadPoolExecutor(1), this_thread.before_compiling
    this_thread.before_compiling = start = functools.cache(lambda: [aside.submit(compile_for, each) for each in calls])
    try:
        yield start
    finally:
        this_thread.before_compiling = before
        aside.shutdown(cancel_futures=True)
