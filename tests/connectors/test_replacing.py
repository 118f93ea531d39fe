"""Windows' refusal to replace an open file, played with the error that it raises."""

from pathlib import Path

import pytest

from connectors import replacing


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """Replace a file that another program holds for so many tries."""
    (tmp_path / "new").write_text("new")
    (tmp_path / "plan.xlsx").write_text("old")
    monkeypatch.setattr(replacing, "_PAUSE_SECONDS", 0)
    really_replace, refusal = Path.replace, PermissionError("in use")
    refusal.winerror = 32

    def run(tries):
        refusals = [refusal] * tries

        def replace(new, path):
            if refusals:
                raise refusals.pop()
            return really_replace(new, path)

        monkeypatch.setattr(Path, "replace", replace)
        replacing.put_in_place(tmp_path / "new", tmp_path / "plan.xlsx")

    return run


def test_a_short_hold_is_waited_for(held_open, tmp_path):
    held_open(2)
    assert (tmp_path / "plan.xlsx").read_text() == "new"


def test_a_file_that_stays_open_is_kept_and_the_cause_is_named(held_open, tmp_path):
    with pytest.raises(OSError, match="such as Excel, has it open"):
        held_open(100)
    assert (tmp_path / "plan.xlsx").read_text() == "old"
