"""routesel floor, with no service running."""

from tests.weeks import Plant


def test_a_step_is_started_counted_finished_and_taken_back(cli, tmp_path, plain_flows):
    Plant(tmp_path).write("W1|O1|A|10||")
    (tmp_path / "routesel.toml").write_text(
        'store = "plans.db"\ncarry_over = true\n[source]\npath = "shop"\ntime_zone = "UTC"\n'
        "[solver]\nqueues = true\ngenerations = 1\n"
    )

    def run(now, *words):
        return cli(*words, "--now", f"2047-03-04 {now}")

    def first_step(result):
        times = result.json["timetable"]["O1"][0]
        return result.json["routes"]["O1"][0], times["start"][11:16], times["end"][11:16]

    run("07:00", "plan")
    started = run("09:00", "floor", "started", "O1", 10, "--machine", "L2", "--at", "08:15", "--json")
    assert first_step(started) == ("L2", "08:15", "15:40")
    counted = run("12:00", "floor", "counted", "O1", 10, "--good", 6, "--scrap", 1, "--json")
    assert first_step(counted) == ("L2", "08:15", "14:00")

    finished = run("12:00", "floor", "finished", "O1", 10, "--event-id", "my id")
    assert "routesel floor undo 'my id'" in finished.out
    assert first_step(run("12:00", "floor", "undo", "my id", "--json")) == first_step(counted)

    for words, message in {
        (): "a count needs a number",
        ("--good", 1, "--at", "13:00"): "in the future",
        ("--good", 1.5): "a whole number",
    }.items():
        refused = run("12:00", "floor", "counted", "O1", 10, *words)
        assert refused.code == 2 and message in refused.err
