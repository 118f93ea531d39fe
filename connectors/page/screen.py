"""A machine's screen, and the list of machines, as HTML."""

from connectors.page.assets import policy, script, static, templates
from connectors.page.machine_lists import Row
from routesel import RouteselError


def machine_page(machine: str, may_report: bool) -> str:
    """The script fetches the lots, so that it can show those that it had when there is no answer."""
    return _render("machine.html", script("screen/main.js"), machine=machine, may_report=may_report)


def machines_page(machines: list[Row]) -> str:
    groups: dict[str | None, list[Row]] = {}
    for machine in machines:
        groups.setdefault(machine["group"], []).append(machine)
    return _render("machines.html", "", groups=groups)


def notice(error: RouteselError, to_machines: str) -> str:
    return _render("notice.html", "", message=str(error), to_machines=to_machines)


def _render(template: str, code: str, **variables: object) -> str:
    return templates.get_template(f"screen/{template}").render(
        variables, script=code, policy=policy(code, may_fetch=True), style=static("screen/screen.css")
    )
