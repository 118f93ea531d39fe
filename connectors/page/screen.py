"""A machine's screen, and the list of machines, as HTML."""

from functools import cache

from connectors.page.assets import policy, static, templates
from connectors.page.machine_lists import Row
from routesel import RouteselError

_SCRIPTS = ("elements.js", *(f"screen/{name}.js" for name in ("outbox", "lots", "dialogs", "screen")))


def machine_page(machine: str, may_report: bool) -> str:
    """The script fetches the lots, so that it can show those that it had when there is no answer."""
    return _render("machine.html", _script(), machine=machine, may_report=may_report)


def machines_page(machines: list[Row]) -> str:
    groups: dict[str | None, list[Row]] = {}
    for machine in machines:
        groups.setdefault(machine["group"], []).append(machine)
    return _render("machines.html", "", groups=groups)


def notice(error: RouteselError) -> str:
    return _render("notice.html", "", message=str(error))


@cache
def _script() -> str:
    return "\n".join(map(static, _SCRIPTS))


def _render(template: str, script: str, **variables: object) -> str:
    return templates.get_template(f"screen/{template}").render(
        variables, script=script, policy=policy(script, may_fetch=True), style=static("screen/screen.css")
    )
