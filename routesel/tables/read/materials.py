"""The tables `materials` and `supplies`: what each piece takes, and what there is of it."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from routesel.calendar import Period
from routesel.calendar.spans import as_instants
from routesel.columns import table_of
from routesel.problem import SCHEMAS
from routesel.tables import limits
from routesel.tables.arrays import as_integers
from routesel.tables.parse.raw import Ints, Mask
from routesel.tables.parse.typed_table import TypedTable
from routesel.tables.read.calendar import HORIZON_SECONDS
from routesel.tables.read.name_lists import Lists
from routesel.tables.read.parts import Parts
from routesel.text import slug


@dataclass(frozen=True)
class Materials:
    """Rows of `uses`, the table `materials`. A `material` is the first row of `supplies` that names it.

    `of_part` lists the rows of each part, and `supplied` gives the material of each row of `supplies`.
    """

    uses: TypedTable
    supplies: TypedTable
    parts: Parts
    of_part: Lists
    material: Ints
    supplied: Ints

    def rows_for(self, parts: Parts, ordered: Mask) -> tuple[Ints, Ints]:
        """Each ordered part beside each of its rows. A revision has those of its part."""
        part = np.flatnonzero(ordered)
        listed = parts.table.names["part"].take(part).rows_in(self.parts.names)
        parent, row = self.of_part.items(listed)
        return part[parent], row

    def supplies_for(self, rows: Ints) -> TypedTable:
        """The supplies of the materials that some rows use."""
        return self.supplies.take(np.isin(self.supplied, self.material[rows]))

    @staticmethod
    def too_late(supplies: TypedTable, period: Period | None) -> Mask:
        """The rows with a date such as 9999-12-31, which is never."""
        return supplies.numbers["date"] > (period.start.timestamp() + HORIZON_SECONDS if period else np.inf)

    def to_arrow(self, parts: Parts, ordered: Mask, period: Period | None) -> dict[str, pa.Table]:
        """The problem's `materials` and `supplies`."""
        part, row = self.rows_for(parts, ordered)
        step, supplies = as_integers(self.uses.numbers["step"][row]), self.supplies_for(row)
        uses = [
            parts.names.take(part).to_arrow(),
            pa.array(step, mask=step < 0),
            self.supplies.names["material"].take(self.material[row]).to_arrow(),
            self.uses.numbers["quantity"][row],
        ]
        never = self.too_late(supplies, period)
        stock = [
            supplies.names["material"].to_arrow(),
            np.where(never, 0, supplies.numbers["quantity"]),
            # An export may write no date as 1900-01-01.
            as_instants(np.where(never | (supplies.numbers["date"] < 0), np.nan, supplies.numbers["date"])),
        ]
        return {
            "materials": table_of(SCHEMAS["materials"], uses),
            "supplies": table_of(SCHEMAS["supplies"], stock),
        }


def read_materials(uses: TypedTable, supplies: TypedTable, parts: Parts) -> Materials:
    """Check both tables. A row that takes nothing is left out."""
    known = supplies.names["material"]
    part, names = uses.refer("part", parts.names, "parts"), uses.names["material"]
    material = names.rows_in(known)
    uses.fault(
        (material < 0) & (names.codes >= 0),
        "material",
        "unknown material",
        lambda row: (
            "is not in supplies."
            + (known.suggest(names[row]) or " Give it a row there, with quantity 0 if there is none.")
        ),
    )
    _warn_of_stray_supplies(supplies, material)
    sound = (part >= 0) & (material >= 0)
    keys = {"part": part, "step": as_integers(uses.numbers["step"]), "material": material}
    rows = np.flatnonzero(sound & ~uses.repeats(keys, sound) & (uses.numbers["quantity"] > 0))
    rows = rows[np.argsort(part[rows], kind="stable")]
    return Materials(uses, supplies, parts, Lists(part[rows], rows), material, _check_supplies(supplies))


def _warn_of_stray_supplies(supplies: TypedTable, material: Ints) -> None:
    """Warn of a supply that no part takes, and that is spelled almost like one that some part does."""
    names = supplies.names["material"]
    used = names.take(material[material >= 0]).distinct()
    by_slug = {slug(name): name for name in used}
    for name in sorted(set(names.distinct()).difference(used)):
        if other := by_slug.get(slug(name)):
            supplies.findings.warn(
                f"{supplies.raw.origin}: no part takes {name!r}, and it does not count as {other!r}. If they "
                "are one material, spell it one way."
            )


def _check_supplies(supplies: TypedTable) -> Ints:
    """Each row's material."""
    names, quantity = supplies.names["material"], np.nan_to_num(supplies.numbers["quantity"])
    material = names.rows_in(names)
    total = np.bincount(material + 1, quantity, len(supplies) + 1)[1:]
    cause = f"has supplies of over {limits.AMOUNT:,.0f}, the limit. Use a larger unit."
    supplies.fault(total > limits.AMOUNT, "material", "limit", cause)
    if np.bincount(material[(material >= 0) & np.isnan(supplies.numbers["date"])]).max(initial=0) > 1:
        supplies.findings.assume(
            f"{supplies.raw.origin}: a material's rows with no date add up to its stock."
        )
    if supplies.whole_day["date"].any():
        supplies.findings.assume(
            f"{supplies.raw.origin}: a date with no time of day is the start of that day."
        )
    return material
