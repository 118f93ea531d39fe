"""Real child processes: how they talk, stop and are cleaned up after."""

import psutil
import pytest

from routesel import processes
from routesel.processes import Child, kill_descendants

# The module is loaded by its path, which spares each child the import of the whole library.
CONNECTED = f"""
import runpy, subprocess, sys, threading
stop = threading.Event()
parent = runpy.run_path({processes.__file__!r})["Parent"](on_stop=stop.set)
"""


def test_a_child_stops_when_asked_and_its_prints_spoil_no_message():
    program = "print('noise', flush=True); parent.send('ready'); stop.wait(); parent.send('done')"
    with Child("-c", CONNECTED + program) as child:
        assert child.receive() == "ready"
        child.ask_to_stop()
        assert list(child.messages()) == ["done"]
        assert child.wait() == 0


def test_a_child_that_does_not_stop_is_killed():
    child = Child("-c", "import time; time.sleep(600)")

    child.close(grace_seconds=0.05)

    assert child.is_closed and child.wait(0) not in (None, 0)


def test_half_a_message_counts_as_the_end():
    program = "import pickle, sys; sys.stdout.buffer.write(pickle.dumps('a' * 100)[:50])"
    with Child("-c", program) as child, pytest.raises(EOFError):
        child.receive()


def test_what_a_killed_child_left_running_is_ended_and_nothing_else():
    program = "parent.send(subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)']).pid)"
    with Child("-c", "input()") as bystander, Child("-c", f"{CONNECTED}{program}; stop.wait()") as child:
        orphan = psutil.Process(child.receive())
        child.kill()
        assert list(child.messages()) == [] and orphan.is_running()

        kill_descendants(child.pid)

        _, alive = psutil.wait_procs([orphan], timeout=3)
        assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
        assert bystander.wait(0) is None


def test_a_message_to_a_child_that_is_closed_raises_an_os_error():
    child = Child("-c", "pass")
    child.close()
    with pytest.raises(OSError):
        child.send("anything")
