"""Work in the background ends, and is done once, even if QGIS never starts its task."""

import threading

import pytest
from panel_user import pause, wait_until
from qgis.core import QgsApplication

from siteamp_qgis.algorithms.gui import background


@pytest.fixture
def first_is_lost(context, monkeypatch):
    """A task on hold waits for ever, as one does that QGIS has dropped from its pool."""
    attempts = []

    class Attempt(background._Attempt):
        def __init__(self, *given):
            super().__init__(*given)
            attempts.append(self)
            if len(attempts) == 1:
                self.hold()

    monkeypatch.setattr(background, "_Attempt", Attempt)
    monkeypatch.setattr(background, "_WATCH_MS", 30)
    return attempts


def started(work):
    ends = []
    task = background.WorkTask("Work", work, lambda _, is_done: ends.append(is_done))
    task.start()
    return task, ends


def test_a_lost_task_is_queued_again(first_is_lost):
    runs = []
    _, ends = started(runs.append)
    wait_until(lambda: ends and not QgsApplication.taskManager().count(), 30)
    assert (len(runs), ends) == (1, [True])
    assert len(first_is_lost) > 1


def test_a_lost_task_that_is_abandoned_never_runs(first_is_lost):
    runs = []
    task, ends = started(runs.append)
    task.abandon()
    pause(0.2)
    assert (runs, ends, len(first_is_lost)) == ([], [], 1)


def test_slow_work_is_not_taken_for_lost(context, monkeypatch):
    monkeypatch.setattr(background, "_WATCH_MS", 10)
    runs, go_on = [], threading.Event()
    _, ends = started(lambda feedback: (runs.append(feedback), go_on.wait(30)))
    wait_until(lambda: runs, 30)
    pause(0.2)
    assert not ends
    go_on.set()
    wait_until(lambda: ends, 30)
    assert (len(runs), ends) == (1, [True])
