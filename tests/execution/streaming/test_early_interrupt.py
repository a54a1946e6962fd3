import threading

import pytest

from fastmapdb.base.cancellable import wait_for
from fastmapdb.base.progress import silent
from fastmapdb.execution.streaming.prefetch import ahead


def streaming(work, stop):
    def produce(report):
        yield work(lambda: report("Reading", 0, None))

    with ahead(produce, silent):
        pass


def querying(work, stop):
    wait_for(lambda: work(lambda: None), lambda: None, stop.set)


@pytest.mark.parametrize("use", [streaming, querying])
@pytest.mark.parametrize("started", [False, True])
def test_ctrl_c_while_a_thread_starts_leaves_no_work_running(monkeypatch, use, started):
    start, running, stop, events = threading.Thread.start, threading.Event(), threading.Event(), []

    def interrupted(thread):
        if started:
            start(thread)
            running.wait()
        raise KeyboardInterrupt

    def work(report):
        running.set()
        try:
            while not stop.wait(0.005):
                report()
        finally:
            events.append("ended")

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            use(work, stop)
        assert events == ["ended"] * started
    finally:
        stop.set()
