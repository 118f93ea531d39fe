from types import SimpleNamespace

import pytest

from connectors import TransientError
from connectors.sources import stamps
from connectors.sources.databases.database import Database
from flows.periods import database_poll, watch
from flows.periods.source_summary import SourceSummaryCache
from flows.periods.watch import SourceWatch
from tests.erp_databases import on
from tests.weeks import Plant, at


@pytest.fixture
def seen(monkeypatch):
    """The watch's clock, the connections that are made, and a switch that makes them fail."""
    seen, connect = SimpleNamespace(seconds=0, connections=0, is_down=False), Database.__init__

    def counted(*arguments):
        seen.connections += 1
        if seen.is_down:
            raise TransientError("The server is down.")
        connect(*arguments)

    monkeypatch.setattr(Database, "__init__", counted)
    for module in (database_poll, watch, stamps):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: seen.seconds))
    return seen


def planned(erp, folder, **settings):
    plant = Plant(folder, source=erp.source(), solver={"queues": False}, **settings)
    plant.run("P1", at(0))
    return plant, SourceWatch(plant.settings, plant.store)


@on("postgresql", "mariadb")
def test_a_database_is_read_once_a_poll_and_only_a_real_change_is_logged(erp, tmp_path, seen):
    plant, watching = planned(erp, tmp_path, watch_source=True)
    assert [watching.look() for _ in range(3)] == [False, True, False]
    erp.run("ALTER TABLE machines ADD colour VARCHAR(9)")
    for change, connections, pending in (
        ("UPDATE machines SET colour = 'green' WHERE machine = 'L1'", 1, 0),
        ("UPDATE orders SET quantity = 6 WHERE period = 'P1'", 2, 1),
        ("SELECT 1", 1, 1),
    ):
        erp.run(change)
        seen.connections, seen.seconds = 0, seen.seconds + 29
        assert not watching.look() and seen.connections == 0
        seen.seconds += 1
        for _ in range(5):
            watching.look()
        assert (seen.connections, plant.store.period("P1").unhandled_events) == (connections, pending)


@on("sqlite")
def test_a_sqlite_file_does_not_wait_for_the_poll(erp, tmp_path, seen):
    plant, watching = planned(erp, tmp_path, watch_source=True)
    assert [watching.look() for _ in range(3)] == [False, True, False]
    erp.run("UPDATE orders SET quantity = 6")
    assert [watching.look() for _ in range(3)] == [False, True, False]
    assert plant.store.period("P1").unhandled_events == 1


@on("sqlite")
def test_a_database_that_is_not_watched_is_not_polled(erp, tmp_path, seen):
    _, watching = planned(erp, tmp_path)
    seen.connections = 0
    for seen.seconds in range(0, 2000, 100):
        watching.look()
    assert seen.connections == 0


@on("postgresql")
def test_a_server_that_is_down_is_tried_once_a_poll_and_named_once(erp, tmp_path, seen, caplog):
    plant, watching = planned(erp, tmp_path, watch_source=True)
    summaries = SourceSummaryCache(plant.settings.source)
    seen.connections, seen.is_down = 0, True
    for seen.seconds in (0, 30, 60):
        with pytest.raises(TransientError):
            watching.look()
        for _ in range(3):
            assert not watching.look()
            with pytest.raises(TransientError):
                summaries.summary()
    assert seen.connections == 6 and caplog.text.count("The server is down.") == 1

    erp.run("UPDATE orders SET quantity = 6")
    seen.seconds, seen.is_down = 90, False
    assert watching.look() or watching.look()
    assert plant.store.period("P1").unhandled_events == 1 and "P1" in summaries.summary().periods


@on("postgresql")
def test_the_checksum_follows_the_rows_and_not_the_time(erp, seen):
    before = stamps.database_checksum(erp.source())
    seen.seconds += 3600
    erp.run("UPDATE machines SET table_size = table_size WHERE machine = 'L1'")  # This moves the row.
    assert stamps.database_checksum(erp.source()) == before
    erp.run("UPDATE orders SET quantity = 6 WHERE period = 'P2'")
    assert stamps.database_checksum(erp.source()) != before
