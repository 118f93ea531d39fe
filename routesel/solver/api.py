"""`solve`: the one way from a problem to a plan."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from routesel.encoding.faulty_orders import deferring_faulty_orders, faulty_orders
from routesel.errors import InputError
from routesel.kernels.warm_up import compile_kernels
from routesel.lateness.notes import with_lateness_notes
from routesel.plan import Plan, Snapshot, with_warnings
from routesel.problem import Problem, without_faulty_orders
from routesel.settings import SolverSettings
from routesel.solver.families import families
from routesel.solver.unroutable import unroutable_error


def solve(
    problem: Problem,
    settings: SolverSettings | None = None,
    /,
    *,
    start: Mapping[str, Sequence[str]] | None = None,
    on_progress: Callable[[Snapshot], None] | None = None,
    stop: threading.Event | None = None,
    **overrides: Any,
) -> Plan:
    """Route a problem's orders in the least total time.

    Any field of `SolverSettings` may be given by name, as in `solve(problem, time_limit=2)`. `start` holds
    routes, by order, to begin the search from; those that do not suit the problem are ignored. `on_progress`
    is called several times a second. Ctrl-C, or setting `stop`, gives the best valid plan so far.

    Orders that do not fit are deferred with a reason; under `require_all` they raise `UnroutableError`.
    """
    try:
        settings = SolverSettings(**{**(settings.model_dump() if settings else {}), **overrides})
    except ValidationError as error:
        input_errors = (f"setting '{detail['loc'][0]}': {detail['msg']}" for detail in error.errors())
        raise InputError("; ".join(input_errors)) from None

    if settings.require_all and (faulty := faulty_orders(problem.orders)):
        raise unroutable_error(faulty, proven=True)
    whole, problem = problem, without_faulty_orders(problem)

    # Imported here, so that reading stored plans never pays for loading Numba.
    from routesel.kernels.routing.warm_up import warm_up_paper
    from routesel.kernels.timetable.warm_up import warm_up_sequencing
    from routesel.lateness.backlog import with_backlog
    from routesel.solver.pipeline import select_routes
    from routesel.solver.timetable.pipeline import select_timetable

    for family in families(problem, queues=settings.queues, spread=settings.spread):
        compile_kernels(family)
    if not settings.queues:
        warm_up_sequencing()
    if settings.method == "paper-ga":
        warm_up_paper()
    stop = stop or threading.Event()
    with stop_on_interrupt(stop):
        select = select_timetable if settings.queues else select_routes
        plan = select(problem, settings, start, on_progress, stop)
    plan = deferring_faulty_orders(whole, with_backlog(problem, with_lateness_notes(plan, settings)))
    return replace(plan, notes=with_warnings(plan.notes, problem.warnings["text"].to_pylist()))


@contextmanager
def stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Turn the first Ctrl-C into `stop`, unless the program handles that signal itself."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
