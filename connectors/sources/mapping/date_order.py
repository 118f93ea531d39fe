"""Whether 03/04/2027 is in March or in April."""

from connectors.sources.mapping.questions import Ask, Question
from connectors.sources.mapping.table_guess import Guesses
from routesel.tables.parse.dates import readings
from routesel.tables.schema import TABLES


def choose_date_order(guesses: Guesses, ask: Ask) -> str | None:
    """Ask where no date shows it. With no answer it stays unset, and `check` says what it makes of them."""
    dates = {
        value: found
        for table, guess in guesses.tables.items()
        for column in guess.columns
        if TABLES[table][column].kind == "date"
        for value in sorted(guess.values(column))
        if (found := readings(value))
    }
    orders = [
        order
        for order in ("dmy", "mdy")
        if all(order in x for x in dates.values() if len(x) < 3 and "ymd" not in x)
    ]
    unsure = [value for value, found in dates.items() if len({found.get(order) for order in orders}) > 1]
    if not unsure:
        return None
    options = [f"{dates[unsure[0]][order]:%d %B %Y}" for order in orders]
    if chosen := ask(Question(f"Which day is {unsure[0]!r}?", options)):
        return orders[chosen[0]]
    guesses.questions.append(
        f'Is {unsure[0]!r} {" or ".join(options)}? Set date_order = "dmy" or "mdy" under [source].'
    )
    return None
