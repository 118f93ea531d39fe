"""The orders of one plan that have a fault, and those that come after them."""

from typing import NamedTuple

import numpy as np

from routesel.tables.faulty.owners import Owners
from routesel.tables.findings import Findings, RowFaults
from routesel.tables.parse.identifiers import Names
from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.assemblies import named_orders, with_followers
from routesel.tables.read.job_cards import has_state
from routesel.text import count

MOST_ROUNDS = 20
"""How often the other orders are checked again. A fault seldom hides another, so two or three rounds do."""


class _Blame(NamedTuple):
    faults: RowFaults
    place: int
    remark: str


class SetAside:
    """`is_out` marks the rows of `orders` that are not planned. One that `has_begun` waits for no other.

    One that `has_ended` needs no plan, so that its fault neither defers it nor holds up its assembly.
    """

    def __init__(
        self,
        orders: TypedTable,
        progress: TypedTable | None,
        owners: Owners,
        has_begun: Mask | None = None,
        has_ended: Mask | None = None,
    ) -> None:
        self.orders, self._progress, self._owners = orders, progress, owners
        self.is_out, self._has_fault = np.zeros((2, len(orders)), bool)
        self.has_ended = np.zeros(len(orders), bool) if has_ended is None else has_ended
        self._has_begun = self.has_ended if has_begun is None else has_begun
        if progress is not None:
            begun = progress.names["order_id"].take(has_state(progress, "done", "running"))
            self._has_begun = self._has_begun | (orders.names["order_id"].rows_in(begun) >= 0)
        orders.allow_any("after", orders.every_period.names["order_id"])
        self._blames: dict[int, list[_Blame]] = {}
        self._seen = 0

    @property
    def is_deferred(self) -> Mask:
        return np.asarray(self.is_out & ~self.has_ended)

    @property
    def is_faulty(self) -> Mask:
        """The deferred orders that have a fault of their own."""
        return np.asarray(self._has_fault & ~self.has_ended)

    def take_new_faults(self) -> bool:
        """Set aside the owners of the faults that were reported since the last call, if there are any."""
        new = self.orders.findings.of_rows[self._seen :]
        self._seen += len(new)
        for faults in new:
            for places, remark in self._owners.of(faults):
                for order in np.flatnonzero(places >= 0).tolist():
                    self._blames.setdefault(order, []).append(_Blame(faults, int(places[order]), remark))
                self._has_fault |= places >= 0
                faults.is_shown[places[(places >= 0) & ~self.has_ended]] = True
        self.is_out = self._has_fault | with_followers(self.orders, self.is_faulty, ~self._has_begun)
        return bool(new)

    def sound_progress(self) -> TypedTable | None:
        """The rows that have no fault, and are on no order that is set aside."""
        if (rows := self._progress) is None:
            return None
        faulty = [each.index for each in rows.findings.of_rows if each.table == "progress"]
        is_out = rows.names["order_id"].rows_in(self.names) >= 0
        return rows.take(~is_out & ~np.isin(rows.index, np.concatenate([*faulty, []])))

    def warn_of_lots_at_work(self) -> None:
        """The plan may count on a machine that such a lot has taken."""
        if (rows := self._progress) is None:
            return
        deferred = self.orders.names["order_id"].take(self.is_deferred)
        is_at_work = has_state(rows, "running") & (rows.names["order_id"].rows_in(deferred) >= 0)
        if (found := np.flatnonzero(is_at_work)).size:
            order, machine = (rows.names[column][found[0]] for column in ("order_id", "machine"))
            rows.findings.warn(
                f"{rows.where(found[0])}: {order} is running on {machine}, but a faulty order's progress is "
                f"not read. Check when that machine is free (rows like this: {len(found):,})."
            )

    @property
    def names(self) -> Names:
        """Of the orders that are not planned."""
        return self.orders.names["order_id"].take(self.is_out)

    def faults(self) -> list[str]:
        """For each deferred order, what is wrong."""
        ids, (row, names) = self.orders.names["order_id"], named_orders(self.orders)
        component = names.rows_in(ids)
        is_held_up = np.append(self.is_deferred, False)[component]
        waits_for = dict(zip(row[is_held_up].tolist(), component[is_held_up].tolist(), strict=True))
        return [
            self._own_faults(order)
            if order in self._blames
            else f"It comes after {ids[waits_for[order]]}, which is deferred for a fault in the source."
            for order in np.flatnonzero(self.is_deferred).tolist()
        ]

    def _own_faults(self, order: int) -> str:
        texts = (f"{x.faults.describe(x.place)}{x.remark}" for x in self._blames[order][:3])
        return " ".join(dict.fromkeys(texts))


def refuse_too_many(findings: Findings, faulty: Ints, every: Ints, scope: str = "") -> None:
    """Faults in over a tenth of the orders are those of the export. The arrays tell orders apart."""
    some, total = len(np.unique(faulty)), len(np.unique(every))
    if 10 * some > total:
        findings.refuse(
            f"{some:,} of {count(total, 'order')}{scope} {'has' if some == 1 else 'have'} a fault, which is "
            "more than a tenth."
        )


def warn_of_other_faults(findings: Findings) -> None:
    """Name the faults that no deferred order shows, such as those of a part that nobody has ordered."""
    for faults in findings.of_rows if not findings.refuses else ():
        if len(places := np.flatnonzero(~faults.is_shown)):
            findings.warn(
                f"{faults.describe(int(places[0]))} No order is deferred for this "
                f"(rows like this: {len(places):,})."
            )
