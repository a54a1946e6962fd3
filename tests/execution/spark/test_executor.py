"""What an executor's process does with the tasks that it is sent. No cluster is needed."""

import pickle

import numpy as np

import fastmapdb
from fastmapdb.api.model import fitted_model_of
from fastmapdb.execution.spark.executor import ExecutorTask, unpacked
from fastmapdb.projection.model_file import model_to_json


def test_a_model_is_loaded_once_for_all_the_tasks_that_carry_it():
    rows = np.random.default_rng(0).normal(size=(50, 4))
    text = model_to_json(fitted_model_of(fastmapdb.project(rows, layout="neighbours").model))
    tasks = (ExecutorTask(text, {}, kept, {}, {}, "cpu", None) for kept in (0, 1))
    first, second = (unpacked(pickle.dumps(task))[1] for task in tasks)
    assert first.model is second.model
