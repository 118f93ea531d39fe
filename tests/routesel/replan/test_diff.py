"""Which machines keep their next five lots."""

import pyarrow as pa
import pytest

from flows.cli.print_changes import compare, print_changes
from routesel.replan.diff import changed_lists
from tests.weeks import Plant, at


def tables(**queues):
    """Each letter is an order of one step. A capital has begun."""
    rows = [
        {"order_id": letter.lower(), "step": 10, "machine": machine, "position": place + 1}
        | {"state": "running" if letter.isupper() else None}
        for machine, letters in queues.items()
        for place, letter in enumerate(letters)
    ]
    table = pa.Table.from_pylist(sorted(rows, key=lambda row: row["order_id"]))
    table = table.set_column(4, "state", table["state"].cast(pa.string()))
    return {"steps": table, "timetable": table}


@pytest.mark.parametrize(
    ("before", "after", "is_kept"),
    [
        ("abcdefg", "abcdegf", True),
        ("abcdefg", "abcdfeg", False),
        ("abcdefg", "ABcdefg", True),
        ("abcdefg", "Abcdegf", False),
        ("abcdefg", "Cabdefg", True),
        ("Abc", "bc", True),
        ("Abc", "abc", False),
        ("abc", "abcd", False),
        ("abc", "ac", False),
    ],
)
def test_only_the_first_five_lots_that_have_not_begun_count(before, after, is_kept):
    lists = changed_lists(tables(M=before), tables(M=after))
    assert lists == ((["M"], []) if is_kept else ([], ["M"]))


def test_a_move_changes_two_lists_and_a_machine_with_nothing_ahead_has_none():
    before, after = tables(K="ab", L="c", M="d", N="e"), tables(K="a", L="c", M="D", N="e", O="b")
    assert changed_lists(before, after) == (["L", "N"], ["K", "O"])


def test_a_stored_diff_and_a_preview_name_the_machines(tmp_path, capsys):
    plant = Plant(tmp_path).write("W1|O1|A|10|2400|0\nW1|O2|A|10|2400|0")
    first = plant.run("W1", at(0))
    assert plant.store.diff("W1").kept_lists == plant.store.diff("W1").changed_lists == []
    second = plant.report(at(0, 9), "machine.down", "M1")
    for changes in (plant.store.diff("W1"), compare(first, second)):
        assert (changes.kept_lists, changes.changed_lists) == (["L1"], ["M1", "M2"])
    print_changes(changes, brief=True)
    assert "1 of 3 machines keeps its next five lots. Changed: M1, M2." in capsys.readouterr().out
