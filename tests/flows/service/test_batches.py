"""Requests that arrive together share a transaction, and not their faults."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors import clock
from flows.intake import Intake
from flows.service.batches import Batches
from routesel.replan.events import RefusedError, Report
from tests.weeks import Plant, at


@pytest.mark.parametrize(("step", "sizes"), [(10, [1, 4]), (15, [1, 4, 1, 2, 1])])
def test_requests_that_wait_are_stored_together(tmp_path, step, sizes):
    plant = Plant(tmp_path, carry_over=True).write("W1|O1|A|10||")
    plant.run("W1", at(0, 8))
    intake, go, seen = Intake(plant.settings, plant.store), threading.Event(), []

    def accept_all(reports):
        seen.append(len(reports))
        go.wait(60)
        return intake.accept_all(reports)

    def count(name, step=10):
        return Report(id=name, type="step.counted", order_id="O1", step=step, good=1)

    batches, answers = Batches(accept_all), []
    with clock.set_to(at(0, 9)), ThreadPoolExecutor(4) as pool:
        for waiting, sent in enumerate(
            [[count("a")], [count("b")], [count("c"), count("d", step)], [count("b")]]
        ):
            answers.append(pool.submit(batches.accept_all, sent))
            while not seen or len(batches._waiting) < waiting:
                time.sleep(0.001)
        go.set()

    assert seen == sizes
    assert [(event.id, is_new) for n in (0, 1, 3) for event, is_new, _ in answers[n].result()] == [
        ("a", True),
        ("b", True),
        ("b", False),
    ]
    assert "".join(each.event.id for each in plant.store.events().items) == ("abcd" if step == 10 else "ab")
    if step == 15:
        with pytest.raises(RefusedError, match="Event 2 of 2: O1 has no step 15"):
            answers[2].result()
