"""The estimator, on reports with known factors. Every routing row lists 10 minutes, unless a test says."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

from routesel.actuals.learning import learn
from routesel.actuals.records import TIMED_STEPS
from routesel.replan.learned_times import TIMED_ROW, estimates

START = datetime(2047, 1, 1, tzinfo=UTC)


def row(part, machine="L1", minutes=10):
    return {"part": str(part), "step": 10, "machine": machine, "process_minutes": minutes, "setup_minutes": 0}


def lots(of, ratios):
    return [of | {"listed_minutes": 100, "run_minutes": 100 * ratio} for ratio in ratios]


def learned(reports, listed=()):
    """The reports follow one another by the hour, unless they have times."""
    hours = [START + timedelta(hours=n) for n in range(len(reports) + 1)]
    steps = [{"started_at": hours[n], "ended_at": hours[n + 1]} | each for n, each in enumerate(reports)]
    return learn(pa.Table.from_pylist(steps, TIMED_STEPS), table(listed), hours[-1])


def table(rows):
    return pa.Table.from_pylist(list(rows), TIMED_STEPS).select(TIMED_ROW)


def factors(reports, *rows):
    return estimates(table(rows), learned(reports, rows).table)[0].tolist()


def shop(factor=1.3, machine="L1", parts=30, each=8, seed=1, minutes=10):
    rng = np.random.default_rng(seed)
    ratios = rng.lognormal(0, 0.385, (each, parts))  # A spread of 0.4.
    ratios *= factor / ratios.mean()
    return [
        x for own in ratios for part in range(parts) for x in lots(row(part, machine, minutes), own[[part]])
    ]


@pytest.mark.parametrize("is_lognormal", [True, False])
def test_the_factor_is_right_for_the_mean_time(is_lognormal):
    reports = shop(parts=100, each=30)
    if not is_lognormal:
        ratios = 1.3 * np.random.default_rng(1).uniform(0.4, 1.6, len(reports))
        reports = [x for each, ratio in zip(reports, ratios, strict=True) for x in lots(each, [ratio])]
    assert np.mean(factors(reports, *map(row, range(100)))) == pytest.approx(1.3, abs=0.025)
    assert not is_lognormal or learned(reports).scatter == pytest.approx(0.4, abs=0.02)


def test_few_reports_lean_on_the_machine_and_then_on_the_plant():
    reports = shop(1.5) + shop(1.0, "L2", seed=2) + lots(row("once"), [0.8]) + lots(row("often"), [0.8] * 40)
    rows = row("once"), row("often"), row("never"), row("never", "L2"), row("never", "L3")
    assert factors(reports, *rows) == pytest.approx([1.38, 0.85, 1.48, 1.0, 1.17], abs=0.1)
    found = learned(reports, rows)
    _, often, _, _, unknown = estimates(table(rows), found.table)[1]
    assert often < found.scatter < found.spread <= unknown


def test_a_step_that_is_off_on_one_machine_is_taken_to_be_so_on_another():
    def steps(machine, parts):
        return [x for part in parts for x in lots(row(part, machine), [0.7 if part % 2 else 1.4] * 5)]

    reports = steps("L1", range(20)) + steps("L2", range(2, 20))
    assert factors(reports, row(0, "L2"), row(1, "L2")) == pytest.approx([1.4, 0.7], abs=0.05)


def test_only_routings_that_are_clearly_off_are_listed():
    odd = lots(row("wrong"), [3.8, 4, 4.5]) + lots(row("unlucky"), [2, 2.2])
    (found,) = learned(shop(1.0) + odd).as_json()["routings"]
    assert (found["part"], found["reports"]) == ("wrong", 3) and 3.5 < found["factor"] < 4.6


@pytest.mark.parametrize("ratio", [40, 6, 0.15, 0.001, -0.3])
@pytest.mark.parametrize("others", [[], shop()])
def test_a_forgotten_finish_or_a_double_tap_changes_nothing(ratio, others):
    sound = others + lots(row("A"), [1.2, 1.3, 1.4])
    assert factors(sound + lots(row("A"), [ratio]), row("A")) == factors(sound, row("A"))


def test_a_lot_does_not_count_if_another_began_before_its_end():
    reports = lots(row("A"), [1.2, 1.3, 1.4, 1.8, 1.3])
    assert learned(reports).reports == 5
    reports[3]["ended_at"] = START + timedelta(hours=4.5)
    assert learned(reports).reports == 4


def test_recent_reports_replace_old_ones():
    assert factors(lots(row("A"), [1.4] * 200 + [1.1] * 50), row("A")) == [1.1]
    long_ago = dict.fromkeys(("started_at", "ended_at"), START - timedelta(days=400))
    assert learned([each | long_ago for each in shop()] + lots(row("A"), [1] * 4)).reports == 4


def test_an_edited_routing_starts_from_its_new_time():
    edited = row(0, minutes=13)
    assert factors(shop(), edited, row(1), row(2)) == [1, *[pytest.approx(1.3, abs=0.15)] * 2]
    reports = shop() + lots(edited, [1, 0.9, 1.1])
    assert factors(reports, edited, row("new")) == pytest.approx([1, 1.3], abs=0.05)


def test_a_machine_whose_routings_were_corrected_starts_anew():
    reports, listed = shop() + shop(1.3, "L2", seed=2), [row(part, minutes=13) for part in range(5)]
    listed += [row(part, "L2") for part in range(9)]
    found = factors(reports, row("new"), row(20, minutes=13), row("new", "L2"), *listed)
    assert found[:3] == [1, 1, pytest.approx(1.3, abs=0.08)]
    later = shop(0.8, parts=5, each=20, minutes=13)
    assert factors(reports + later, row("new"), *listed)[0] == pytest.approx(0.8, abs=0.08)
