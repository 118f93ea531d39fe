"""What the client answers with. Every record that comes from a plan names its period and version."""

from datetime import datetime
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from routesel import Deferral
from routesel.replan.events import Event
from routesel.replan.outages import Outage

T = TypeVar("T")
Status = Literal["optimal", "feasible", "partial"]


class _StoreRecord(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Failure(_StoreRecord):
    """Why the period's latest run failed. The next run that succeeds clears it."""

    message: str
    at: datetime
    flow_run_id: str | None


class _MayBeBehind(_StoreRecord):
    """Whether an answer from a current version may no longer match the shop. An older version has neither."""

    unhandled_events: int = 0
    failure: Failure | None = None


class _Named(_StoreRecord):
    period: str
    version: int


class _OfVersion(_MayBeBehind, _Named):
    pass


class Period(_StoreRecord):
    """A period's current version, which is null before its first plan, and whether that is up to date.

    `start` and `end` are those that its last run read, and null where it has no dates.
    """

    period: str
    version: int | None
    status: Status | None
    total_minutes: float | None
    unhandled_events: int
    failure: Failure | None
    start: datetime | None = None
    end: datetime | None = None
    is_running: bool = False


class Version(_OfVersion):
    """One published plan in figures. `added_minutes` and `moved_steps` compare it with its parent.

    `events` holds the ids that it applied, and `outages` those in force when it was made. With a timetable
    come the sum of priority times minutes late, its last end, and the plant's zone. One that `is_retimed`
    only follows reports from the floor, with no search.
    """

    parent: int | None
    cause: str
    created_at: datetime
    status: Status
    method: str
    seed: int
    flow_run_id: str | None
    routesel_release: str
    total_minutes: float
    process_minutes: float
    setup_minutes: float
    transport_minutes: float
    added_minutes: float | None
    lower_bound: float | None
    solve_seconds: float
    routed_orders: int
    deferred_orders: int
    late_orders: int
    alternatives: int
    moved_steps: int
    interrupted: bool
    optima_complete: bool
    notes: tuple[str, ...]
    events: tuple[str, ...]
    outages: tuple[Outage, ...]
    weighted_late_minutes: float | None = None
    end_minutes: float | None = None
    end_at: datetime | None = None
    zone: str | None = None
    is_retimed: bool | None = None


class Step(_StoreRecord):
    """Minutes are for the whole lot, and transport is the move to this step.

    With a timetable, a step has its `position` in its machine's queue, its start and its end. It is ready
    once its lot is at the machine. `waited_for` says what held its start up, and `waited_for_name` names that
    order, outage, skill, tool or material. An `assumed` step is done or running only because an earlier
    timetable said so. With a spread, a free machine waits for a lot that will be there within
    `worth_waiting_minutes`, and otherwise takes the first of its list that has arrived.
    """

    step: int
    machine: str
    process_minutes: float
    setup_minutes: float
    transport_minutes: float
    state: str | None
    position: int | None = None
    start_minutes: float | None = None
    end_minutes: float | None = None
    start_at: datetime | None = None
    end_at: datetime | None = None
    pieces_left: int | None = None
    ready_minutes: float | None = None
    ready_at: datetime | None = None
    waited_for: str | None = None
    waited_for_name: str | None = None
    assumed: bool | None = None
    worth_waiting_minutes: float | None = None


class Work(Step):
    """A step with its order, as on a machine's work list."""

    order_id: str
    part: str
    quantity: int
    due_minutes: float | None
    due_at: datetime | None = None
    priority: float | None = None


class Stint(_StoreRecord):
    """A stretch in which one person attends the `setup` or the `run` of a step, without a pause."""

    person: str
    order_id: str
    part: str
    quantity: int
    step: int
    machine: str
    phase: str
    skill: str | None
    attention: float | None
    start_minutes: float
    end_minutes: float
    start_at: datetime | None
    end_at: datetime | None


class Route(_StoreRecord):
    """An order's chosen route. Its end and `late_reason` come with a timetable.

    With a spread, it has its `chance` of being on time, the mean of the minutes late, the end that it makes
    9 times in 10, and the machine whose queue is most to blame when it is late.
    """

    order_id: str
    part: str
    quantity: int
    total_minutes: float
    due_minutes: float | None
    late_minutes: float
    route: list[str]
    steps: list[Step]
    priority: float | None = None
    routing: str | None = None
    end_minutes: float | None = None
    due_at: datetime | None = None
    end_at: datetime | None = None
    late_reason: str | None = None
    pieces_left: int | None = None
    chance: float | None = None
    expected_late_minutes: float | None = None
    safe_end_minutes: float | None = None
    safe_end_at: datetime | None = None
    threatened_by: str | None = None


class Fallback(_StoreRecord):
    """A route that keeps the plan valid if it alone is swapped in. Rank 1 is the best.

    With a timetable, the end is where the order would end if it took the route through the free gaps.
    """

    rank: int
    route: list[str]
    extra_minutes: float
    routing: str | None = None
    end_minutes: float | None = None
    end_at: datetime | None = None
    late_minutes: float | None = None


class OrderRoute(_OfVersion):
    """An order's route and fallbacks. A deferred order has a `deferral` in their place."""

    order_id: str
    part: str
    quantity: int
    total_minutes: float | None = None
    due_minutes: float | None = None
    late_minutes: float | None = None
    route: list[str] = []
    steps: list[Step] = []
    fallbacks: list[Fallback] = []
    deferral: Deferral | None = None
    priority: float | None = None
    routing: str | None = None
    end_minutes: float | None = None
    due_at: datetime | None = None
    end_at: datetime | None = None
    late_reason: str | None = None
    pieces_left: int | None = None
    chance: float | None = None
    expected_late_minutes: float | None = None
    safe_end_minutes: float | None = None
    safe_end_at: datetime | None = None
    threatened_by: str | None = None


class Detour(_OfVersion):
    """The best stored route that avoids some machines: rank 0 is the chosen one, null means none does."""

    order_id: str
    without: list[str]
    route: list[str] | None = None
    rank: int | None = None
    extra_minutes: float | None = None
    routing: str | None = None
    end_minutes: float | None = None
    end_at: datetime | None = None
    late_minutes: float | None = None


class Load(_OfVersion):
    """A machine's planned minutes. `hour_saves_minutes` estimates what one more hour of it would save.

    With a timetable, `causes_late_minutes` is the weighted lateness that comes from waiting for it.
    """

    machine: str
    machine_group: str | None
    load_minutes: float
    available_minutes: float | None
    down: bool | None
    hour_saves_minutes: float | None
    causes_late_minutes: float | None = None


class Page(_OfVersion, Generic[T]):
    """Part of a list of `total` items. For the rest, pass `next` as `after`, with this page's version."""

    items: list[T]
    total: int
    next: int | None


class Move(_StoreRecord):
    """A step that changed machine. A null machine means that the step is not routed in that version."""

    order_id: str
    step: int
    from_machine: str | None
    to_machine: str | None


class ShiftedStep(_StoreRecord):
    """A step whose start or end has changed, with its new machine and times."""

    order_id: str
    step: int
    machine: str
    from_start_minutes: float
    from_end_minutes: float
    start_minutes: float
    end_minutes: float
    start_at: datetime | None
    end_at: datetime | None


class ShiftedOrder(_StoreRecord):
    """An order whose end has changed. `later_minutes` pass on the wall clock where there are dates."""

    order_id: str
    later_minutes: float
    end_minutes: float
    end_at: datetime | None


class Diff(_MayBeBehind):
    """How one version differs from another. `from_version` is null for a period's first version.

    In a running plan, that one is compared with the version that was in force, which is of `from_period`.
    `moved_steps` counts steps that both versions route. `moves` is paged like a `Page`'s items, and
    `shifted` with it. `shifted_steps` is null unless both versions have a timetable. `kept_lists` and
    `changed_lists` then name the machines whose next five lots are as they were, and the others that have
    work ahead. `kept_people` and `changed_people` do the same for each person's next four hours. Where
    `from_version` has been pruned, there are no such lists, no shifted steps and no changes of lateness.
    `less_likely` has the orders whose chance fell by 0.2 or more, the worst first, unless they are late.
    `shifted_orders` end at another time, the largest change first, and are paged as `shifted` is.
    """

    period: str
    from_version: int | None
    to_version: int
    cause: str
    total_minutes: float
    added_minutes: float | None
    moved_steps: int
    newly_deferred: list[Deferral]
    newly_routed: list[str]
    moves: list[Move]
    total: int
    next: int | None
    shifted_steps: int | None = None
    shifted: list[ShiftedStep] = []
    newly_late: list[str] = []
    newly_on_time: list[str] = []
    from_period: str | None = None
    kept_lists: list[str] = []
    changed_lists: list[str] = []
    kept_people: list[str] = []
    changed_people: list[str] = []
    less_likely: list[str] = []
    shifted_orders: list[ShiftedOrder] = []


class LoggedEvent(_StoreRecord):
    """`versions` has each period that the event affects, with the version that applied it, or null."""

    seq: int
    received_at: datetime
    event: Event
    versions: dict[str, int | None]


class EventPage(_StoreRecord):
    """Part of the event log, oldest first. For the rest, pass `next` as `after`."""

    items: list[LoggedEvent]
    next: int | None


class Contingency(_StoreRecord):
    """The plan for losing one machine, as its changes from a version.

    `deferred` is all that this plan defers; `stranded_orders` counts those that the version routes.
    `added_late_minutes` is the rise in weighted lateness, where both have a timetable.
    """

    machine: str
    total_minutes: float
    added_minutes: float
    stranded_orders: int
    moved_steps: int
    deferred: tuple[Deferral, ...]
    changes: dict[str, list[str]]
    added_late_minutes: float | None = None


class Contingencies(_OfVersion):
    """A version's contingency plans, worst first. `stale`: a newer version or an unhandled event exists."""

    current_version: int
    stale: bool
    items: list[Contingency]


class ContingencyPlan(Contingency, _OfVersion):
    """One contingency plan, with every order's route."""

    current_version: int
    stale: bool
    routes: dict[str, list[str]]
