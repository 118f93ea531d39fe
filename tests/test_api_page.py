"""The reference page has the whole promised surface, and no more."""

import dataclasses
import re
from pathlib import Path

import pytest
from pydantic import BaseModel

import connectors
import connectors.store
import routesel
from routesel import plan, problem

PAGE = (Path(__file__).parent.parent / "docs/api.md").read_text()
PROMISED = {
    name: getattr(package, name)
    for package in (routesel, connectors, connectors.store)
    for name in package.__all__
}


def code_words(text):
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose))))


def members(kind):
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return fields | {name for name in vars(kind) if not name.startswith("_")}


def test_every_exported_name_is_on_the_page():
    assert PROMISED.keys() - code_words(PAGE) == set()


def test_the_page_promises_nothing_that_is_not_exported():
    calls = re.findall(r"^\| `(\w+)\([^)]", PAGE, re.MULTILINE)
    classes = re.findall(r"^\| `(?:[\w.]+\.)?([A-Z]\w+)`", PAGE, re.MULTILINE)
    assert calls and classes and {*calls, *classes} - PROMISED.keys() == set()


@pytest.mark.parametrize(
    ("kind", "schemas"), [(routesel.Plan, plan.SCHEMAS), (routesel.Problem, problem.SCHEMAS)]
)
def test_every_field_and_column_is_on_the_page(kind, schemas):
    section = PAGE.partition(f"### {kind.__name__}\n")[2].partition("\n#")[0]
    assert members(kind) - code_words(section) == set()
    for name, schema in schemas.items():
        assert f"- `{name}`: `{', '.join(schema.names)}`" in section


def test_every_field_of_a_record_is_on_the_page():
    on_every_record = {"unhandled_events", "failure"} & code_words(PAGE)
    for name, kind in PROMISED.items():
        if isinstance(kind, type) and issubclass(kind, BaseModel) and not name.endswith("Settings"):
            row = re.search(rf"^\| `{name}` \|.*|`{name}`[^|]*: `.*", PAGE, re.MULTILINE)[0]
            like = [PROMISED[other].model_fields for other in re.findall(r"As `(\w+)`", row)]
            assert set(kind.model_fields).difference(code_words(row), on_every_record, *like) == set(), name


def test_every_call_of_the_client_is_described():
    assert members(connectors.store.Client) - code_words(PAGE) == set()
