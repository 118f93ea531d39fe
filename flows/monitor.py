"""Tell whoever is watching what a run is doing. In a served run, nobody is."""

import threading
from collections.abc import Mapping, Sequence
from contextvars import ContextVar

import routesel
from routesel import Plan, Problem, Snapshot, SolverSettings
from routesel.solver.families import families


class Monitor:
    """Hears of progress and does nothing with it. The command line has one that draws it."""

    def stage(self, text: str, done: int | None = None, total: int | None = None) -> None:
        """The run has reached this stage, or this far into it."""

    def search_progress(self, snapshot: Snapshot, settings: SolverSettings) -> None:
        """The search has got this far. Any thread may call this."""


current_monitor = ContextVar("current_monitor", default=Monitor())  # noqa: B039 (it has no state)

# Ctrl-C reaches only the main thread. Searches in other threads are stopped through this.
stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def compile_first(queues: bool, problem: Problem | None = None, spread: float = 0.0) -> None:
    """Compile the solver now if it needs that, so that the wait has a name and no time limit runs."""
    from routesel.kernels.cache import needs_compiling
    from routesel.kernels.warm_up import compile_kernels

    is_new_install = needs_compiling("routing")
    for family in families(problem, queues=queues, spread=spread):
        if needs_compiling(family):
            current_monitor.get().stage(f"Compiling the {family} search for this machine; this happens once")
            compile_kernels(family)
    if is_new_install and not queues:
        from routesel.kernels.timetable.warm_up import warm_up_sequencing

        warm_up_sequencing()


def search(
    problem: Problem, settings: SolverSettings, start: Mapping[str, Sequence[str]] | None = None
) -> Plan:
    """`routesel.solve`, watched."""
    compile_first(settings.queues, problem, settings.spread)
    monitor = current_monitor.get()
    monitor.stage(f"Selecting routes for {problem.period}")
    return routesel.solve(
        problem,
        settings,
        start=start,
        on_progress=lambda snapshot: monitor.search_progress(snapshot, settings),
        stop=stop.get(),
    )
