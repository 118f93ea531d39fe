"""People, tools and material in an export. A guess at one stands only if other tables share its values."""

from connectors.sources.mapping import vocabulary as words
from connectors.sources.mapping.headers import Meaning
from connectors.sources.mapping.table_guess import TableGuess
from routesel.tables.schema import SKILLS


def join_resources(guesses: dict[str, TableGuess]) -> None:
    """Find the columns that name skills, people and tools, and drop the tables that nothing names."""
    if people := guesses.get("people"):
        _join_people(people, guesses)
    _join_tools(guesses)
    _join_materials(guesses)


def _find(guess: TableGuess | None, meaning: Meaning, known: set[str]) -> str | None:
    """The first unread column with such a name in which most values are `known`."""
    if not guess:
        return None
    for header in guess.sheet.fitting(meaning, guess.columns.values()):
        values = _each(guess.sheet.values(header))
        if 2 * len(values & known) > len(values):
            return header
    return None


def _each(cells: set[str]) -> set[str]:
    return {name.strip() for cell in cells for name in cell.split(";")} - {"", "-"}


def _join_people(people: TableGuess, guesses: dict[str, TableGuess]) -> None:
    skills, steps = _each(people.values("skills")), [guesses["machines"], guesses["routings"]]
    for guess in steps:
        for column in SKILLS:
            if column not in guess.columns and (header := _find(guess, words.SKILLS[column], skills)):
                guess.columns[column] = header
        if not guess.columns.keys() & SKILLS and (header := _find(guess, words.SKILL, skills)):
            guess.columns |= dict.fromkeys(SKILLS, header)
            guess.questions.append(
                f"Is someone with the {header!r} needed for the setup and for the pieces? If the pieces run "
                "alone, take out run_skill."
            )
    if skills and not any(guess.columns.keys() & SKILLS for guess in steps):
        people.questions.append(
            "Which skill does each machine or step need? Map setup_skill and run_skill in machines or "
            "routings. Until then, the people have no effect."
        )
    for guess in filter(None, map(guesses.get, ("shifts", "downtime"))):
        header = _find(guess, words.PERSON_OR_TEAM, people.values("person") | people.values("team"))
        if header and "person" not in guess.columns:
            guess.columns["person"] = header


def _join_tools(guesses: dict[str, TableGuess]) -> None:
    routings, tools = guesses["routings"], guesses.get("tools")
    if tools and "tool" not in routings.columns:
        if header := _find(routings, words.TOOL, tools.values("tool")):
            routings.columns["tool"] = header
        elif tools.values("tool"):
            del guesses["tools"]
    elif not tools and (header := routings.sheet.first(words.TOOL)) and routings.sheet.values(header):
        routings.questions.append(
            f"Do steps wait for their {header!r}? Then add a table tools, with the columns "
            "tool and count, and map tool to it. It is not read."
        )
        routings.leave_out("tool")


def _join_materials(guesses: dict[str, TableGuess]) -> None:
    uses, supplies = guesses.get("materials"), guesses.get("supplies")
    parts = (
        guesses["parts"].values("part")
        | guesses["routings"].values("part")
        | guesses["orders"].values("part")
    )
    if not any(guess.values("material") for guess in (uses, supplies) if guess):
        return
    if not (
        uses
        and supplies
        and uses.values("part") & parts
        and uses.values("material") & supplies.values("material")
    ):
        guesses.pop("materials", None)
        guesses.pop("supplies", None)
        return
    uses.questions.append(
        f"Is {uses.columns['quantity']!r} for one piece, in the unit of the supplies? If not, convert it in "
        "a query."
    )
    if "date" not in supplies.columns:
        supplies.questions.append(
            "Is more on order? All of this counts as in stock. Add deliveries in a query, each with its date."
        )
