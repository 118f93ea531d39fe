"""Take people's names and absences out of any answer of the client.

It goes through every field, key and column. Text counts as a sentence unless its field is listed here, and
a kind of value that it does not know is refused. So a new field or call is covered from the start.
"""

import dataclasses
from collections.abc import Mapping
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from connectors.store.actuals_records import TimeTaken
from connectors.store.no_names.known import Known
from connectors.store.no_names.sentences import FAILURE, Sentences
from connectors.store.records import Failure, LoggedEvent
from routesel import Problem, SolverSettings
from routesel.calendar import Calendar
from routesel.replan.decision_list import Decision
from routesel.replan.events import Event

# The shop's own names for things, and words from a fixed list. An order may be spelt as a person is.
_NOT_OF_PEOPLE = frozenset(
    """
    period from_period listed_period first_period order_id listed_as after newly_routed newly_late
    newly_on_time less_likely part family from_family to_family machine machine_group from_machine
    to_machine moved_to route routes changes without kept_lists changed_lists routing routings skill
    setup_skill run_skill tool tools material waited_for_name timetable instants versions machines skills
    threatened_by status method reason state phase type kind fate waited_for zone flow_run_id routesel_release
    """.split()  # noqa: SIM905
)
_ABOUT_PEOPLE = ("people", "absences", "current_people", "warnings")


class Answers:
    def __init__(self, known: Known) -> None:
        self.known, self.sentences = known, Sentences(known)

    def cleaned(self, value: Any, field: str = "") -> Any:
        """`field` is the name under which the value stands."""
        if value is None or isinstance(value, int | float | date | SolverSettings | TimeTaken):
            return value
        if field == "person":
            return None
        if field in _NOT_OF_PEOPLE and _is_plain(value):
            return value
        if isinstance(value, str):
            return FAILURE if field == "failure" else self.sentences.text(value)
        if isinstance(value, Failure):
            return value.model_copy(update={"message": FAILURE})
        if isinstance(value, BaseModel):
            return value.model_copy(update=self._fields(vars(value)))
        if isinstance(value, pa.Table):
            return self._table(value)
        if isinstance(value, Mapping):
            if field == "failure":
                return {**value, "message": FAILURE}
            kept = (pair for pair in value.items() if not self.is_hidden(pair[1]))
            return {self.cleaned(key, field): self.cleaned(each, field) for key, each in kept}
        if type(value) in (list, tuple):
            return type(value)(self._items(value, field))
        return self._record(value)

    def is_hidden(self, value: object) -> bool:
        """Whether it is an event about a person."""
        event = value.event if isinstance(value, LoggedEvent | Decision) else value
        return isinstance(event, Event) and bool(event.person or event.id in self.known.event_ids)

    def _items(self, items: Any, field: str) -> list[Any]:
        if field == "notes":
            return self.sentences.notes(items)
        if field == "events":
            items = [each for each in items if each not in self.known.event_ids]
        return [self.cleaned(each, field) for each in items if not self.is_hidden(each)]

    def _fields(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.cleaned(value, name) for name, value in fields.items()}

    def _record(self, value: Any) -> Any:
        if isinstance(value, Calendar):
            return dataclasses.replace(value, people={})
        if isinstance(value, Problem):
            of_machines = pc.is_in(value.shifts["calendar"], value.machines["calendar"].combine_chunks())
            emptied = {name: getattr(value, name).schema.empty_table() for name in _ABOUT_PEOPLE}
            value = dataclasses.replace(value, **emptied, shifts=value.shifts.filter(of_machines))
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
            return dataclasses.replace(value, **self._fields(fields))
        raise TypeError(f"Cannot take people's names out of a {type(value).__name__}.")

    def _table(self, table: pa.Table) -> pa.Table:
        for place, column in enumerate(table.schema):
            if column.name == "person":
                table = table.set_column(place, column, pa.nulls(len(table), column.type))
            elif column.name not in _NOT_OF_PEOPLE and not pa.types.is_primitive(column.type):
                cells = [self.cleaned(cell, column.name) for cell in table[place].to_pylist()]
                table = table.set_column(place, column, pa.array(cells, column.type))
        return table


def _is_plain(value: Any) -> bool:
    """Whether it has no record or table inside."""
    if isinstance(value, Mapping):
        return all(map(_is_plain, value.values()))
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | date)
