"""The questions of `init --from`, on a pseudo-terminal."""

import os
import sys
import threading
import tomllib
from pathlib import Path

import pytest

from flows.cli.app import main
from tests.connectors.sources.mapping.exports import write_export

pty = pytest.importorskip("pty")

EXPORT = {
    "jobs": (
        "Job,Item,Qty,Due,Status\nA,Shaft,10,03/04/2027,Amber\nB,Shaft,5,05/04/2027,Green\nC,Shaft,5,,Red"
    ),
    "steps": "Item,Op,Machine,Duration\nShaft,10,Saw,2",
}
END_OF_INPUT = "\x04"


@pytest.fixture
def at_terminal(tmp_path, monkeypatch):
    """Run `init` with a terminal as its input and output, and type an answer at each prompt."""
    monkeypatch.chdir(tmp_path)
    write_export(tmp_path / "export", EXPORT)

    def run(answers, *flags):
        ours, theirs = pty.openpty()
        left, screen = list(answers), []

        def type_answers():
            while not (text := b"".join(screen)).rstrip().endswith(b"-- end --"):
                screen.append(os.read(ours, 65536))
                if (text + screen[-1]).endswith((b"Number: ", b"1 3: ")):
                    answer = left.pop(0) if left else END_OF_INPUT
                    os.write(ours, (answer + "\n" * (answer != END_OF_INPUT)).encode())

        typist = threading.Thread(target=type_answers, daemon=True)
        with (
            os.fdopen(theirs) as keys,
            os.fdopen(os.dup(theirs), "w") as display,
            monkeypatch.context() as patch,
        ):
            patch.setattr(sys, "stdin", keys)
            patch.setattr(sys, "stdout", display)
            typist.start()
            assert main(["init", "--from", "export", *flags]) == 0
            print("-- end --", flush=True)
            typist.join()
        os.close(ours)
        assert not left
        return b"".join(screen).decode(), Path("routesel.toml").read_text()

    return run


def test_answers_become_settings(at_terminal):
    screen, text = at_terminal(["9", "2", "", "1, 2", "2", "4"])
    source = tomllib.loads(text)["source"]
    assert (
        "'Duration' (2)" in screen and "That is not a number from 1 to 4" in screen and "No faults" in screen
    )
    assert source["tables"]["routings"]["units"] == {"process_minutes": "hours"}
    assert source["tables"]["orders"]["plan_statuses"] == ["Amber", "Green"] and source["date_order"] == "mdy"
    assert "daily,00:00,24:00" in Path("shifts.csv").read_text()
    assert "open_questions" not in text and "# Unsure" not in text


@pytest.mark.parametrize(("answers", "flags"), [(["?", END_OF_INPUT], []), ([], ["--no-ask"])])
def test_questions_with_no_answer_stay_marked(at_terminal, answers, flags):
    screen, text = at_terminal(answers, *flags)
    assert len(tomllib.loads(text)["source"]["open_questions"]) == 5
    assert screen.count("Number: ") == len(answers)
