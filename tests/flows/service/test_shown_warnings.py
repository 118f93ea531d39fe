from flows.service.input_warnings import ShownWarnings


def test_a_warning_is_new_again_only_after_it_has_gone_or_changed():
    new_among = ShownWarnings().new_among
    readings = [["2 rows"], ["2 rows"], ["3 rows"], [], ["3 rows"], ["3 rows"]]

    assert [new_among(each, "P1") for each in readings] == [["2 rows"], [], ["3 rows"], [], ["3 rows"], []]


def test_periods_that_are_read_in_turn_repeat_nothing():
    new_among = ShownWarnings().new_among
    warnings = {"P1": ["all", "first"], "P2": ["all", "second"]}

    shown = [text for period in ("P1", "P2", "P1", "P2") for text in new_among(warnings[period], period)]

    assert shown == ["all", "first", "second"]


def test_the_warnings_of_readings_that_fail_are_shown_once_too():
    new_among = ShownWarnings().new_among

    assert [new_among(["odd"], None), new_among(["odd"], None)] == [["odd"], []]
    assert [new_among([], "P1"), new_among(["odd"], None), new_among(["odd"], "P1")] == [[], ["odd"], []]
