import threading
import time

import pytest

from distances import kernel_cache
from distances.jit import kernel
from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import COMPILING


@pytest.fixture
def task(session):
    return session.new_task("side")


def endless(progress):
    while True:
        progress("Counting", 1, 4)
        time.sleep(0.005)


def test_work_runs_off_the_gui_thread(task, settle):
    task.request(1, lambda progress: threading.current_thread())
    assert task.busy
    settle()
    assert task.ready
    assert task.value is not threading.current_thread()


def test_any_work_says_when_it_waits_for_the_compiler(task, settle, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_numba_cache_for", lambda function: None)
    double, stages = kernel()(lambda x: 2 * x), []
    task.progressed.connect(lambda stage, share: stages.append(stage))
    task.request(1, lambda progress: double(21))
    settle()
    assert (task.value, stages) == (42, [COMPILING])


def test_an_equal_key_is_not_computed_again(task, settle):
    for key, value in ((1, "first"), (1, "second")):
        task.request(key, lambda progress, value=value: value)
        settle()
    assert task.value == "first"


def test_a_newer_request_stops_and_replaces_an_older_one(task, settle, qtbot):
    with qtbot.waitSignal(task.progressed) as heard:
        task.request(1, endless)
    assert heard.args == ["Counting", 0.25]
    task.request(2, lambda progress: "newer")
    settle()
    assert task.value == "newer"


def test_an_error_keeps_the_last_value(task, settle):
    def fail(progress):
        raise SourceError("The table is gone.")

    task.request(1, lambda progress: "good")
    settle()
    task.request(2, fail)
    settle()
    assert (task.value, task.error, task.ready) == ("good", "The table is gone.", False)


def test_a_cancelled_request_can_be_tried_again(task, settle):
    go = threading.Event()
    task.request(1, lambda progress: "done" if go.is_set() else endless(progress))
    task.cancel()
    assert task.cancelled
    go.set()
    task.retry()
    settle()
    assert task.value == "done"


def test_a_value_that_comes_too_late_is_released(task, qtbot):
    started, go, released = threading.Event(), threading.Event(), []
    task.release = released.append
    task.request(1, lambda progress: (started.set(), go.wait(), "late")[-1])
    started.wait()
    task.cancel()
    go.set()
    qtbot.waitUntil(lambda: released == ["late"])
    assert task.value is None
