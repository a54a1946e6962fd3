"""Waiting for a blocking call while progress is reported, and interrupting it on demand."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

TICK_SECONDS = 0.05


def wait_for(
    call: Callable[[], T], tick: Callable[[], None], interrupt: Callable[[], None] | None
) -> T:
    """The result of `call`, which runs on another thread while this one calls `tick`.

    When `tick` raises or Ctrl-C arrives, `interrupt` is called until `call` has ended. Without
    an `interrupt`, the call is left to end by itself.
    """
    outcome: Future[T] = Future()
    # Not Thread.join: Ctrl-C during a join can mark a running thread as ended.
    ended = threading.Event()

    def work() -> None:
        if not outcome.set_running_or_notify_cancel():
            return
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)
        ended.set()

    tick()
    worker = threading.Thread(target=work, name="fastmapdb-query", daemon=True)
    try:
        worker.start()
        while not ended.wait(TICK_SECONDS):
            tick()
    except BaseException:
        if outcome.cancel():  # Ctrl-C came before the call began, and now it never will.
            raise
        # Repeated, since an interrupt that arrives before the query has started is lost.
        while interrupt and not ended.is_set():
            interrupt()
            ended.wait(TICK_SECONDS)
        raise
    finally:
        if ended.is_set():
            worker.join()
    return outcome.result()
