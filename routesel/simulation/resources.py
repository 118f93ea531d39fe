"""Whether a step has its tools and its material, and the time to run without a pause."""

from collections import Counter
from collections.abc import Mapping

from routesel.simulation.shop import Option, Shop
from routesel.simulation.timeline import Timeline

_ROUNDING = 1e-9


class Resources:
    """`held` counts the tools in use."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.held = Counter[str]()
        self._taken = dict.fromkeys(shop.supplies, 0.0)
        self._attended: dict[tuple[Timeline, str], Timeline] = {}

    def has_tools(self, option: Option) -> bool:
        return all(self.held[x] + option.tools.count(x) <= self._shop.tools.get(x, 0) for x in option.tools)

    def has_material(self, needs: Mapping[str, float], now: float) -> bool:
        return all(
            sum(amount for arrives, amount in self._shop.supplies.get(name, ()) if arrives <= now)
            >= (self._taken.get(name, 0) + needed) * (1 - _ROUNDING)
            for name, needed in needs.items()
        )

    def take_material(self, needs: Mapping[str, float]) -> None:
        for name, needed in needs.items():
            self._taken[name] = self._taken.get(name, 0) + needed

    def has_stretch(self, option: Option, planned: tuple[float, float], now: float) -> bool:
        """Whether the machine's hours, and those of people with the skills, last through both phases."""
        for skill, time in zip(option.skills, planned, strict=True):
            hours = self._hours_with(option.machine.hours, skill) if skill and time else option.machine.hours
            if hours.open_until(now) < (now := now + time):
                return False
        return True

    def _hours_with(self, machine: Timeline, skill: str) -> Timeline:
        if (machine, skill) not in self._attended:
            hours = [machine & x.hours for x in self._shop.people if skill in x.skills] or [machine]
            for other in hours[1:]:
                hours[0] |= other
            self._attended[machine, skill] = hours[0]
        return self._attended[machine, skill]
