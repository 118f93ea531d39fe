"""Which machines can do which steps, whatever the plan."""

import pyarrow as pa
import pyarrow.compute as pc

from routesel.encoding.routing_index import MEASURES
from routesel.problem import Problem


def usable_routings(problem: Problem) -> pa.Table:
    """The rows of `routings` whose part fits the machine."""
    rows = problem.routings
    parts = problem.parts.take(pc.index_in(rows["part"], problem.parts["part"]))
    machines = problem.machines.take(pc.index_in(rows["machine"], problem.machines["machine"]))
    too_large = rows["withdrawn"].fill_null(False)
    for measure, limit in MEASURES.items():
        too_large = pc.or_(too_large, pc.greater(parts[measure], machines[limit]).fill_null(False))
    return rows.filter(pc.invert(too_large))
