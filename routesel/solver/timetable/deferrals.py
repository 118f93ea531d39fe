"""Why orders are deferred, in a plan with queues."""

import numpy as np

from routesel.encoding.deferral_reasons import explain_deferrals
from routesel.encoding.timetable.encode import TimetableEncoding
from routesel.kernels.model import REAL_MACHINES, restrict
from routesel.kernels.timetable.model import links
from routesel.plan import Deferral
from routesel.solver.timetable.assemblies import parts_first
from routesel.solver.timetable.resource_deferrals import explain_lacks
from routesel.solver.timetable.run import Outcome, Run


def explain_deferred(timetable: TimetableEncoding, run: Run, outcome: Outcome) -> tuple[Deferral, ...]:
    """Besides the reasons without queues, an order may lack a resource, or wait for a deferred one."""
    shop, relaxation, best = run.shop, run.relaxation, outcome.solutions[0]
    encoding, routed = timetable.routes, shop.routed(best.assignment)
    if routed.all():
        return ()
    workspace, residual = run.workspaces[0], encoding.model.capacity.copy()
    workspace.lay_out(best.assignment, best.sequence)
    residual[REAL_MACHINES] -= -(-workspace.schedule.load[REAL_MACHINES] // encoding.tick)
    least_deferred = max(relaxation.least_deferred, outcome.least_deferred)
    deferred = explain_deferrals(
        encoding, relaxation.model, restrict(encoding.model, routed), residual, least_deferred
    )
    by_order = dict(zip(np.flatnonzero(~routed).tolist(), deferred, strict=True))
    if shop.resources:
        by_order |= explain_lacks(timetable, shop.resources, best.assignment, np.flatnonzero(~routed))

    follower, needed = links(shop.model)
    waits_for = dict(zip(follower[~routed[needed]].tolist(), needed[~routed[needed]].tolist(), strict=True))
    for order in parts_first(shop.model, np.zeros(len(routed))).tolist() if waits_for else ():
        if order in waits_for:
            cause = by_order[waits_for[order]]
            detail = f"It comes after {cause.order_id}, which is deferred."
            by_order[order] = cause.model_copy(
                update={"order_id": by_order[order].order_id, "detail": detail}
            )
    return tuple(by_order.values())
