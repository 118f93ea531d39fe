"""Run independent solves as Prefect tasks: on this machine's cores, or on a Dask cluster."""

import copyreg
import os
import pickle
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import opaque

from flows import monitor
from flows.config.settings import Settings
from flows.orchestration.tasks import PrefectTask
from routesel import InputError, RouteselError, SolverSettings

R = TypeVar("R")

WORKER_WAIT_SECONDS = 120

# Left to itself, `opaque` gains a tuple around its value on each trip from one Dask worker to another.
copyreg.pickle(opaque, lambda wrapped: (opaque, tuple(wrapped)))


class Pool:
    """Threads on this machine. The solver's kernels release the GIL, so they use all cores."""

    def __init__(self, runner: TaskRunner[Any], cores_each: int) -> None:
        self._runner = runner
        self._cores_each = cores_each
        self.stop = threading.Event()

    def fit(self, settings: SolverSettings) -> SolverSettings:
        """These settings, held to one solve's share of the cores."""
        return settings.model_copy(update={"threads": min(settings.threads, self._cores_each)})

    def run(
        self,
        task: PrefectTask[..., R],
        calls: Sequence[Mapping[str, Any]],
        label: str,
        *,
        keep_on_interrupt: bool = False,
    ) -> list[R]:
        """The result of each call, in order. An object that several calls share travels once.

        With `keep_on_interrupt`, Ctrl-C makes each running search give its best plan so far, and the
        results end before the first call that had not begun.
        """
        values = {id(value): value for call in calls for value in call.values() if not isinstance(value, str)}
        sent = {key: self._send(value) for key, value in values.items()}
        progress = monitor.current_monitor.get()
        with self._task_context():
            futures = [
                self._runner.submit(task.task, {name: sent.get(id(v), v) for name, v in call.items()})
                for call in calls
            ]
        results: list[R] = []
        while len(results) < len(futures):
            progress.stage(label, len(results), len(futures))
            try:
                results.append(self._result(futures[len(results)]))
            except KeyboardInterrupt:
                if not (keep_on_interrupt and self._interrupt(futures)):
                    raise
        return results

    def _send(self, value: object) -> object:
        return opaque(value)

    def _result(self, future: Any) -> Any:
        return future.result()

    def _interrupt(self, futures: list[Any]) -> bool:
        """Drop the calls that wait, and stop those that run. False where nothing can be kept."""
        if self.stop.is_set():
            return False
        while futures and futures[-1].wrapped_future.cancel():
            futures.pop()
        self.stop.set()
        return True

    @contextmanager
    def _task_context(self) -> Iterator[None]:
        """Tasks submitted inside obey this pool's stop, and do not draw over each other's progress."""
        stop_token, monitor_token = (
            monitor.stop.set(self.stop),
            monitor.current_monitor.set(monitor.Monitor()),
        )
        try:
            yield
        finally:
            monitor.current_monitor.reset(monitor_token)
            monitor.stop.reset(stop_token)


class DaskPool(Pool):
    """An existing Dask cluster. Its workers need routesel, but neither the source nor the store."""

    def __init__(self, runner: Any) -> None:
        super().__init__(runner, cores_each=1)
        self._client = runner.client

    def _send(self, value: object) -> object:
        # As a task's result, each worker fetches it once. Unlike scattered data, it outlives every
        # worker that holds it, because the scheduler can make it again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_unpickle_shared, pickle.dumps(value), pure=False)

    def _result(self, future: Any) -> Any:
        from distributed import CancelledError, KilledWorker

        try:
            while True:
                self._wait_for_a_worker()
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if future.wrapped_future.done():
                        return future.result()
        except KilledWorker:
            raise RouteselError(
                "One solve ended several Dask workers in turn. Their logs say why: check that each has "
                "enough memory and this release of routesel."
            ) from None
        except (CancelledError, OSError) as error:
            raise RouteselError(f"The Dask scheduler was lost ({error}). Run the command again.") from None

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise RouteselError(
                f"The Dask cluster had no worker for {WORKER_WAIT_SECONDS} s. Start one with `dask worker`."
            ) from None

    def _interrupt(self, futures: list[Any]) -> bool:
        return False


def _unpickle_shared(pickled: bytes) -> object:
    return opaque(pickle.loads(pickled))


@contextmanager
def solver_pool(settings: Settings, solves: int, queues: bool) -> Iterator[Pool]:
    """The place where that many independent solves run under these settings."""
    with ExitStack() as stack:
        if settings.dask_address and solves:
            pool: Pool = _connect(settings.dask_address, stack)
        else:
            if solves:
                monitor.compile_first(queues, spread=settings.solver.spread)
            cores = _usable_cores()
            workers = max(min(settings.workers or cores, solves), 1)
            runner: TaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(max_workers=workers))
            pool = Pool(runner, cores_each=max(cores // workers, 1))
        # After a failure, the searches still running must not be waited for.
        stack.callback(pool.stop.set)
        yield pool


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _connect(address: str, stack: ExitStack) -> DaskPool:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "dask_address is set, but prefect-dask is not installed. Install routesel with its dask extra."
        ) from None
    monitor.current_monitor.get().stage(f"Connecting to the Dask cluster at {address}")
    try:
        return DaskPool(stack.enter_context(DaskTaskRunner(address=address)))
    except ValueError as error:
        raise InputError(f"dask_address {address!r} is not like tcp://host:8786: {error}") from None
    except OSError:
        raise RouteselError(
            f"The Dask scheduler at {address} does not answer. "
            "Start it, or unset dask_address to use this machine's cores."
        ) from None
