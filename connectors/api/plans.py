"""Routes that read plans. Each is one call of the client, so HTTP and Python cannot disagree."""

import functools
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Path, Query, Response
from pydantic_core import to_json

from connectors.api.parameters import (
    MAX_NUMBER,
    PAGE_SIZE,
    After,
    Limit,
    Name,
    Pager,
    Paging,
    Store,
    VersionNumber,
)
from connectors.api.responses import AlternativePlan, Periods, Versions, WholePlan
from connectors.store import (
    Actuals,
    Client,
    Contingencies,
    ContingencyPlan,
    Detour,
    Diff,
    Load,
    OrderRoute,
    Page,
    Period,
    Route,
    Stint,
    Version,
    Work,
)
from routesel import Deferral
from routesel.replan.decision_list import Decisions

T = TypeVar("T")

router = APIRouter(prefix="/periods", tags=["plans"])


@router.get("")
def list_periods(store: Store) -> Periods:
    """Every period, with its current version."""
    return Periods(items=store.periods())


@router.get("/{period}")
def get_period(store: Store, period: Name) -> Period:
    """A period's current version, its unhandled events and its last failure."""
    return store.period(period)


@router.get("/{period}/plan", response_model=WholePlan)
def get_plan(store: Store, period: Name, version: VersionNumber = None) -> Response:
    """The whole plan, as `routesel routes --json` prints it."""
    return Response(_plan_json(store, store.version(period, version)), media_type="application/json")


@router.get("/{period}/versions")
def list_versions(
    store: Store,
    pager: Paging,
    period: Name,
    since: Annotated[int, Query(ge=0, le=MAX_NUMBER, description="The last version that you know.")] = 0,
    limit: Limit = PAGE_SIZE,
) -> Versions:
    """What was published since a version, oldest first."""
    current = store.current_version(period)
    items = [each for each in store.versions(period, since, limit) if each.version <= current]
    following = items[-1].version if items and items[-1].version < current else None
    pager.link(following, "since")
    return Versions(period=period, version=current, items=items, next=following)


@router.get("/{period}/versions/{version}")
def get_version(store: Store, period: Name, version: Annotated[int, Path(ge=1, le=MAX_NUMBER)]) -> Version:
    """One version in figures, with its cause and the outages in force."""
    return store.version(period, version)


@router.get("/{period}/routes")
def list_routes(
    store: Store,
    pager: Paging,
    period: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Route]:
    """Every routed order, step by step."""
    return _paged(pager, functools.partial(store.routes, period), version, after, limit)


@router.get("/{period}/timetable")
def list_timetable(
    store: Store,
    pager: Paging,
    period: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Work]:
    """Every step with its start and end, by order. Empty for a plan without queues."""
    return _paged(pager, functools.partial(store.timetable, period), version, after, limit)


@router.get("/{period}/orders/{order_id}")
def get_order(store: Store, period: Name, order_id: Name, version: VersionNumber = None) -> OrderRoute:
    """An order's route with its ranked fallbacks, or why it is deferred."""
    return store.order(period, order_id, version)


@router.get("/{period}/orders/{order_id}/without")
def get_route_without(
    store: Store,
    period: Name,
    order_id: Name,
    machine: Annotated[list[str], Query(max_length=100, description="Give it once for each machine.")],
    version: VersionNumber = None,
) -> Detour:
    """The best stored route for an order without these machines. `route` is null when there is none."""
    return store.route_without(period, order_id, *machine, version=version)


@router.get("/{period}/machines")
def list_loads(store: Store, period: Name, version: VersionNumber = None) -> Page[Load]:
    """Every machine's load against its availability, on one page."""
    return store.loads(period, version)


@router.get("/{period}/machines/{machine}")
def get_load(store: Store, period: Name, machine: Name, version: VersionNumber = None) -> Load:
    """A machine's load against its availability."""
    return store.load(period, machine, version)


@router.get("/{period}/machines/{machine}/work")
def list_work(
    store: Store,
    pager: Paging,
    period: Name,
    machine: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Work]:
    """The steps routed to a machine: in order of work with a timetable, and otherwise by order."""
    return _paged(pager, functools.partial(store.work_list, period, machine), version, after, limit)


@router.get("/{period}/people/{person}/stints")
def list_stints(
    store: Store,
    pager: Paging,
    period: Name,
    person: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Stint]:
    """What a person sets up and runs, in order of time."""
    return _paged(pager, functools.partial(store.stints, period, person), version, after, limit)


@router.get("/{period}/deferred")
def list_deferred(
    store: Store,
    pager: Paging,
    period: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Deferral]:
    """The orders that the plan leaves out, and why."""
    return _paged(pager, functools.partial(store.deferred, period), version, after, limit)


@router.get("/{period}/alternatives", response_model_exclude_unset=True)
def list_alternatives(
    store: Store,
    pager: Paging,
    period: Name,
    version: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[AlternativePlan]:
    """Other valid plans, best first, each as its changes from the chosen one."""
    page = _paged(pager, functools.partial(store.alternatives, period), version, after, limit)
    return Page[AlternativePlan].model_validate(
        {**dict(page), "items": [each.to_dict() for each in page.items]}
    )


@router.get("/{period}/diff")
def get_diff(
    store: Store,
    pager: Paging,
    period: Name,
    start: Annotated[
        int | None, Query(alias="from", ge=1, le=MAX_NUMBER, description="Default: the parent of `to`.")
    ] = None,
    to: VersionNumber = None,
    after: After = 0,
    limit: Limit = PAGE_SIZE,
) -> Diff:
    """What moved between two versions, and what it cost. `moves` is paged."""
    pager.check(after, to, "to")
    diff = store.diff(period, start, to, after, limit)
    pager.link(diff.next, to=diff.to_version)
    return diff


@router.get("/{period}/actuals")
def get_actuals(store: Store, period: Name) -> Actuals:
    """Plan against actual, for what was reported to end in the period. It belongs to no version."""
    return store.actuals(period)


@router.get("/{period}/decisions")
def list_decisions(store: Store, period: Name) -> Decisions:
    """Every decision, outage and absence that is in force. The event `decision.undone` takes one back."""
    return store.decisions(period)


@router.get("/{period}/contingencies")
def list_contingencies(store: Store, period: Name, version: VersionNumber = None) -> Contingencies:
    """Machines ranked by the harm of losing them. By default, of the newest version that has a ranking."""
    return store.contingencies(period, version)


@router.get("/{period}/contingencies/{machine}")
def get_contingency(
    store: Store, period: Name, machine: Name, version: VersionNumber = None
) -> ContingencyPlan:
    """The plan if this machine fails; by default, the newest. It is `stale` once the shop has moved on."""
    return store.contingency(period, machine, version)


def _paged(
    pager: Pager, read: Callable[[int | None, int, int], Page[T]], version: int | None, after: int, limit: int
) -> Page[T]:
    pager.check(after, version)
    page = read(version, after, limit)
    pager.link(page.next, version=page.version)
    return page


@functools.lru_cache(maxsize=4)
def _plan_json(store: Client, header: Version) -> bytes:
    """Kept, because schedulers poll for it. The header's time tells a replaced store's versions apart."""
    return to_json(store.plan(header.period, header.version).to_dict())
