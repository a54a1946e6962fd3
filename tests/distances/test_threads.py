import threading

import pytest

from distances.threads import at_most, in_parallel


def test_results_keep_the_order_of_the_tasks_when_calls_nest():
    totals = in_parallel(lambda n: sum(in_parallel(abs, range(n))), range(30))
    assert totals == [sum(range(n)) for n in range(30)]


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda n: 1 / (n - 20), range(40))


def test_a_tick_runs_on_the_callers_thread_and_can_stop_the_work():
    done, threads = [], set()

    def tick(count, total):
        threads.add(threading.get_ident())
        if count >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_parallel(lambda n: done.append(threading.Event().wait(0.002)), range(5000), tick)
    assert len(done) < 5000
    assert threads == {threading.get_ident()}


def test_a_limit_of_one_keeps_the_work_on_the_callers_thread():
    def work(task):
        threading.Event().wait(0.002)
        return threading.get_ident()

    with at_most(1):
        assert set(in_parallel(work, range(40))) == {threading.get_ident()}
