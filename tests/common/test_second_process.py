import os
import time
from functools import partial

import pytest

from quakebayes.common import second_process


def test_a_task_runs_in_another_process():
    with second_process.started(os.getpid) as result:
        assert result() != os.getpid()


def test_a_task_that_fails_there_is_done_here():
    with second_process.started(lambda: os.getpid()) as result:  # which cannot be sent
        assert result() == os.getpid()
    with second_process.started(partial(int, "x")) as result, pytest.raises(ValueError, match="x"):
        result()


def test_an_error_here_ends_the_other_process():
    with pytest.raises(KeyError), second_process.started(partial(time.sleep, 10_000)):
        raise KeyError


def test_a_users_script_is_never_run_again():
    assert not second_process.is_possible()
