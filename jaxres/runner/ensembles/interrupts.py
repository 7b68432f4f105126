"""Turning Ctrl-C and SIGTERM into a request to stop at the next safe point."""

import signal
import threading
from types import FrameType
from typing import Any, Self


class Interrupts:
    """Within this context the first signal is only noted, in `received`. A second has its usual effect."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._usual: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._usual[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        while self._usual:
            signal.signal(*self._usual.popitem())

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.received = number
        self.__exit__()
