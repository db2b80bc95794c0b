import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.simulation import circle, line
from scalix_backend.graph import shared
from scalix_backend.loops import closing, recognition
from tests.backend.sites import start
from tests.serving.processes import until


@pytest.mark.parametrize("live", [True, False])
def test_in_a_crowd_only_live_robots_search_less_and_they_still_close_loops(site, monkeypatch, live):
    monkeypatch.setattr(shared, "AT_ONCE", 1)
    searches, recognise = [], recognition.recognise
    monkeypatch.setattr(recognition, "recognise", lambda *given: searches.append(1) or recognise(*given))
    run = start(site, live=live).go(circle(0.5))
    assert len(searches) == len(run.updates) // (closing.HURRIED_GAP if live else 1)
    assert len(run.go(circle(0.75, start=0.5)).finish().result.loops) == 1


def test_turns_are_bounded_and_in_order(site):
    turns, entered, gates = site._shared, [], [threading.Event() for _ in range(shared.AT_ONCE + 3)]

    def take(number):
        with turns.turn():
            entered.append(number)
            gates[number].wait(60)

    for number in range(len(gates)):
        threading.Thread(target=take, args=(number,)).start()
        until(
            lambda count=number + 1: len(turns._queue) == count and len(entered) == min(count, shared.AT_ONCE)
        )
    for count, gate in enumerate(gates, shared.AT_ONCE + 1):
        gate.set()
        until(lambda count=count: len(entered) == min(count, len(gates)))
    assert entered == list(range(len(gates)))


def test_recordings_that_wait_for_the_graph_do_not_hold_a_live_robot_up(site, monkeypatch):
    waiting, solved, step = [], threading.Event(), site.background.step

    def slow_graph(live):
        if not live:
            waiting.append(1)
            solved.wait()
        step(live)

    monkeypatch.setattr(site.background, "step", slow_graph)
    with ThreadPoolExecutor(shared.AT_ONCE + 1) as pool:
        try:
            for number in range(shared.AT_ONCE):
                pool.submit(start(site, f"recording{number}", seed=number).go, line(0, 0))
            until(lambda: len(waiting) == shared.AT_ONCE)
            assert len(pool.submit(start(site, "live", live=True).go, line(0, 0.8)).result(60).updates) == 3
        finally:
            solved.set()
