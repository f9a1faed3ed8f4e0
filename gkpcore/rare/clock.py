"""A limit on the time that one rung may take, which its inner loops check."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class _OutOfTime(Exception):
    pass


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Leave the block at its first `check_time` after so many seconds."""
    token = _deadline.set(time.monotonic() + seconds)
    try:
        with suppress(_OutOfTime):
            yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Leave the enclosing `time_limit` if it has run out."""
    if time.monotonic() > _deadline.get():
        raise _OutOfTime
