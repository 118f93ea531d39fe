"""The patches that keep a server idle, on code that looks like Prefect's and on code that does not.

tests/flows/service/test_serve.py has both kinds on a real server.
"""

import asyncio
import sys
from datetime import timedelta
from types import ModuleType

import pytest
from prefect.settings import Settings

from flows.orchestration import idle_server

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
AS_EXPECTED = """
def work(name, pace=SECOND, tries=3):
    return name, pace, tries
class Subscription:
    async def get_message(self, timeout):
        return f"waited {timeout}"
"""


@pytest.fixture
def release(monkeypatch):
    """Make this code the whole of what is patched."""

    def install(code):
        module = ModuleType("release")
        module.SECOND = SECOND
        exec(code, vars(module))
        monkeypatch.setitem(sys.modules, "release", module)
        monkeypatch.setattr(idle_server, "_DEFAULTS", {"release:work": {"pace": MINUTE}})
        monkeypatch.setattr(idle_server, "_SUBSCRIPTION", "release:Subscription")
        return module

    return install


def test_only_defaults_and_waits_change(release):
    module = release(AS_EXPECTED)

    assert idle_server.slow_down() == []
    assert (module.work("a"), module.work("a", SECOND)) == (("a", MINUTE, 3), ("a", SECOND, 3))
    waits = [asyncio.run(module.Subscription().get_message(timeout=each)) for each in (0.1, None)]
    assert waits == ["waited 0", "waited None"]


@pytest.mark.parametrize(
    ("old", "new", "unpatched"),
    [
        ("def work", "def toil", "work"),
        ("pace", "speed", "work"),
        ("pace=SECOND", "pace=0.25", "work"),
        ("pace=SECOND, tries=3", "pace, tries", "work"),
        ("class Subscription", "class Listener", "Subscription"),
        ("self, timeout", "self, timeout, channel", "Subscription"),
        ("async def", "def", "Subscription"),
    ],
)
def test_code_that_differs_is_named_and_left_alone(release, old, new, unpatched):
    def state():
        thing = getattr(module, unpatched, None)
        return getattr(thing, "__defaults__", None), getattr(thing, "get_message", None)

    module = release(AS_EXPECTED.replace(old, new))
    before = state()

    assert idle_server.slow_down() == [f"release:{unpatched}"]
    assert state() == before


def test_prefect_knows_each_setting_and_the_users_own_value_stays(monkeypatch):
    def value_counts(name, value):
        with monkeypatch.context() as patch:
            patch.setenv(name, value)
            return Settings().server != usual and name not in idle_server.slower_settings()

    usual, slower = Settings().server, idle_server.slower_settings()
    assert slower and [name for name, value in slower.items() if not value_counts(name, value)] == []
