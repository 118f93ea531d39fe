"""All that `init --from` writes of a source's tables, and all that it has to say."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pyarrow as pa

from connectors.sources.erp import recognise_erp
from connectors.sources.mapping.database_export import database_export
from connectors.sources.mapping.date_order import choose_date_order
from connectors.sources.mapping.export import Export, is_one_table, open_files
from connectors.sources.mapping.guess import guess_tables
from connectors.sources.mapping.made_up_tables import made_up_tables
from connectors.sources.mapping.questions import Ask
from connectors.sources.mapping.settings_text import ASSUMED, comment, questions_text, tables_text
from connectors.sources.mapping.table_guess import Guesses
from connectors.sources.settings import SourceSettings
from routesel import InputError
from routesel.text import listing


@dataclass
class Draft:
    """`tables` is the TOML that ends `[source]`, and `files` has the tables to write beside it, by name."""

    tables: str
    time_zone: str | None = None
    date_order: str | None = None
    guesses: Guesses | None = None
    files: dict[str, pa.Table] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)


def draft_mapping(source: SourceSettings, folder: Path, today: date, ask: Ask) -> Draft:
    """The mapping of a source, for settings in `folder`. Nothing is written."""
    if source.path is None:
        return _of_known_erp(source) or _guessed(
            database_export(source), str(source.place()), folder, today, ask
        )
    doubts = []
    try:
        if not is_one_table(source.path) and (ready := _of_known_erp(source)):
            return ready
    except InputError as error:  # An export may hold only a few of an ERP's tables.
        doubts.append(
            f"Can you export more? The ready mapping cannot be used, so this one is guessed. {error}"
        )
    with open_files(source.path, source) as export:
        return _guessed(export, str(source.path), folder, today, ask, doubts)


def _of_known_erp(source: SourceSettings) -> Draft | None:
    if not (erp := recognise_erp(source)):
        return None
    known = f"This is {erp.system}, for which the mapping is ready."
    return Draft(erp.tables_toml, erp.time_zone, assumptions=[known, *erp.notes])


def _guessed(
    export: Export, place: str, folder: Path, today: date, ask: Ask, doubts: Sequence[str] = ()
) -> Draft:
    guesses = guess_tables(export, ask)
    guesses.questions += doubts
    if not {"orders", "routings"} & guesses.tables.keys():
        found = f"It has {listing(sheet.title for sheet in export.sheets)}. {' '.join(export.problems)}"
        raise InputError(f"{place} has no table that looks like orders or their steps. {found.strip()}")
    draft = Draft("", date_order=choose_date_order(guesses, ask), guesses=guesses)
    for guess in guesses.tables.values():
        draft.assumptions += [f"{guess.table}: {line}" for line in guess.assumptions]
        draft.questions += [f"{guess.table}: {line}" for line in guess.questions]
    sections = []
    for table, made_up in made_up_tables(guesses, today, ask).items():
        name = table
        while (folder / f"{name}.csv").exists() or (folder / f"{name}.csv").is_symlink():
            name = f"our_{name}"
        draft.files[name] = made_up.rows
        guesses.left_out = [each for each in guesses.left_out if each != table]
        (draft.questions if made_up.unsure else draft.assumptions).append(f"{name}.csv: {made_up.note}")
        note = "" if made_up.unsure else comment(f"{ASSUMED} {made_up.note}")
        sections.append(f'[source.tables.{table}]\npath = "{name}.csv"\n{note}')
    guesses.questions += [
        f"Is this needed? It could not be read. {problem}" for problem in export.problems[:10]
    ]
    draft.questions += guesses.questions
    if guesses.unread:
        draft.assumptions.append(f"Not read: {listing(guesses.unread)}.")
    questions = [questions_text(draft.questions)] if draft.questions else []
    draft.tables = "\n".join(questions + tables_text(guesses, sections))
    return draft
