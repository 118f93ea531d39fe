"""The `exact` method with queues: hand the best first timetable to CP-SAT, and take its news.

OR-Tools and highspy each bring a HiGHS, and some of their releases cannot be loaded into one process. CP-SAT
can also be slow to stop. So it runs in a child process, unless the shop is small and the program that calls
has loaded OR-Tools itself.
"""

import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec

import numpy as np

from routesel.encoding import ticks
from routesel.errors import InputError, RouteselError
from routesel.kernels.timetable.model import NONE
from routesel.processes import Child
from routesel.solver.timetable.assemblies import parts_first
from routesel.solver.timetable.exact.messages import (
    CpSatRequest,
    News,
    Proof,
    Tell,
    count_choices,
    in_whole_units,
)
from routesel.solver.timetable.run import Outcome, Run
from routesel.solver.timetable.solution import BUFFER_SHARE, Solution, best_of

MOST_CHOICES = 500_000
_CHILD_FROM = 20_000  # Choices.
_POLL_SECONDS = 0.02
_MOST_KEPT = 20  # Of the latest timetables, as candidates for alternatives.

NOTHING_FOUND = (
    "CP-SAT found no better timetable in time than the first one, in which the orders were fitted in one by "
    "one. Raise the time limit, or use the default method, ga."
)
IGNORES_ORDER = (
    "The method exact charges nothing for a change in the order of work, and some machines' next lots have "
    "changed. The default method, ga, keeps them where it can."
)


def refuse_without_or_tools() -> None:
    if not find_spec("ortools"):
        raise InputError(
            "The method exact needs OR-Tools to plan with queues: pip install 'routesel[exact]'. "
            "The default method, ga, needs nothing more."
        )


def search(run: Run, starts: list[Solution]) -> Outcome:
    first = run.offer(best_of(*starts))
    if run.is_proven:
        return Outcome([first], notes=_order_notes(run, first))
    if (choices := count_choices(run.shop.model)) > MOST_CHOICES:
        raise InputError(
            f"This shop is too large for the exact method: its program would have {choices:,} choices of "
            f"machine, move and changeover, and the limit is {MOST_CHOICES:,}. Use the default method, ga."
        )
    request, unit = _request(run, first)
    in_thread = choices < _CHILD_FROM and "ortools.sat.python.cp_model" in sys.modules
    news: queue.SimpleQueue[News] = queue.SimpleQueue()
    found, proof = [first], Proof()
    if run.context.remaining:
        with (_in_thread if in_thread else _in_child)(request, news.put):
            for kind, content in _until_the_end(run, news):
                if kind == "timetable":
                    found = [*found[-_MOST_KEPT:], run.workspaces[0].evaluate(*content)]
                    run.offer(found[-1])
                elif kind == "proof":
                    proof = content
                else:
                    raise RouteselError(
                        f"CP-SAT failed: {content}. Memory may have run out. Try the default method, ga."
                    )

    best = run.offer(first)
    is_optimal = proof.optimal and best.score == found[-1].score
    cost_is_minutes = not run.shop.model.options["penalty"].any()
    found_nothing = best is first and not (is_optimal or run.context.stop.is_set())
    return Outcome(
        [best, *sorted(found, key=lambda each: each.score)],
        optimal=is_optimal,
        least_deferred=proof.least_deferred,
        least_minutes=cost_is_minutes * proof.least_cost * unit / ticks.PER_MINUTE,
        notes=(NOTHING_FOUND,) * found_nothing + _order_notes(run, best),
    )


def _order_notes(run: Run, best: Solution) -> tuple[str, ...]:
    if run.shop.goal.late_cost is None or (run.shop.model.steps["planned_before"] == NONE).all():
        return ()
    run.workspaces[0].lay_out(best.assignment, best.sequence)
    return (IGNORES_ORDER,) if run.workspaces[0].reordering().changed_lists else ()


def _request(run: Run, first: Solution) -> tuple[CpSatRequest, int]:
    """The request, and its unit of time in ticks."""
    shop, goal = run.shop, run.shop.goal
    model, unit = in_whole_units(shop.model)
    orders = parts_first(model, np.zeros(len(model.orders)))
    request = CpSatRequest(
        model=model,
        orders=orders[run.relaxation.routable[orders]],
        frozen=shop.frozen,
        frozen_options=shop.frozen_options,
        finish=goal.finish,
        late_orders=goal.late_orders,
        buffer=goal.buffer,
        late_cost=goal.late_cost,
        buffer_share=BUFFER_SHARE,
        assignment=first.assignment,
        starts=first.starts // unit,
        # A little early, so that the last bound arrives.
        deadline=time.time() + 0.98 * run.context.remaining,
        threads=run.settings.threads,
        seed=run.settings.seed,
    )
    return request, unit


def _until_the_end(run: Run, news: queue.SimpleQueue[News]) -> Iterator[News]:
    """The news, until CP-SAT ends or time is up. During a lull, whoever watches the run still hears of it."""
    while run.context.remaining:
        try:
            item = news.get(timeout=min(_POLL_SECONDS, run.context.remaining))
        except queue.Empty:
            assert run.best
            run.offer(run.best)
            continue
        if item[0] == "end":
            return
        yield item


@contextmanager
def _in_thread(request: CpSatRequest, tell: Tell) -> Iterator[None]:
    from routesel.solver.timetable.exact.cp_sat import Minimiser

    minimiser = Minimiser(request, tell)
    thread = threading.Thread(target=minimiser.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        while thread.is_alive():
            minimiser.interrupt()
            thread.join(_POLL_SECONDS)


@contextmanager
def _in_child(request: CpSatRequest, tell: Tell) -> Iterator[None]:
    child = Child("-m", f"{__package__}.cp_sat")

    def relay() -> None:
        with suppress(OSError):
            child.send(request)
            for news in child.messages():
                tell(news)
        tell(("crash", f"its process ended with code {child.wait()}"))

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        child.kill()
        thread.join()
        child.close()
