"""What one thread sets for a while must not outlast it, whichever of two ends first."""

import logging
from concurrent.futures import ThreadPoolExecutor

from connectors import clock
from flows.periods.inputs import no_input_warnings
from tests.weeks import at


def test_the_clock_is_the_computers_again():
    first, second = clock.set_to(at(0)), clock.set_to(at(1))
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    assert clock.now() == at(1)
    second.__exit__(None, None, None)
    assert not clock.is_set()


def test_only_the_thread_that_reads_again_is_silent(caplog):
    logger = logging.getLogger("routesel.input")
    with no_input_warnings(), ThreadPoolExecutor(1) as other:
        logger.warning("again")
        other.submit(logger.warning, "first").result()
    assert caplog.messages == ["first"]
