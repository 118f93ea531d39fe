"""The names that the what-if form offers."""

from routesel import Problem


def what_if_choices(problem: Problem) -> dict[str, list[str]]:
    """For each field of the form. A field with none is left out."""

    def names(table: str, *columns: str) -> list[str]:
        rows = getattr(problem, table)
        return list(dict.fromkeys(x for column in columns for x in rows[column].drop_null().to_pylist()))

    skills = sorted(names("routings", "setup_skill", "run_skill"))
    choices = {
        "person": names("people", "person", "team") if skills else [],
        "skill": skills,
        "tool": names("tools", "tool"),
        "material": sorted(names("materials", "material")),
    }
    return {field: own for field, own in choices.items() if own}
