from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.corrector.values.columns import column, days, quick, rewritten

ISO = column(days())
BIRTHS = column(days(start=date(1925, 1, 1), span=9000))


@pytest.mark.parametrize(
    "text",
    [
        *("21/03/2024", "3/21/24", "21.3.2024", "2024/03/21", "20240321", "45372", "21-Mar-24"),
        *("March 21st, 2024", "Thu, 21 Mar 2024", "21. März 2024", "21 mars 2024", "21MAR2024"),
        *("21 de marzo de 2024", "21 марта 2024 г.", "2024年3月21日", "21 maart 2024"),
        *("2024-03-21 00:00:00", "2024-3-21"),
    ],
)
def test_every_layout_gives_the_same_day(text):
    assert rewritten(text, ISO) == "2024-03-21"


def test_a_date_that_can_be_read_two_ways_is_left_unless_the_column_settles_it():
    assert [each.share for each in ISO.rewritings("11/04/2024")] == [0.5, 0.5]
    by_siblings = column(days(), flagged=["21/03/2024", "31/07/2024", "15/05/2024"])
    assert rewritten("11/04/2024", by_siblings) == "2024-04-11"
    by_range = column(days(start=date(2024, 10, 1), span=60))
    assert rewritten("11/04/2024", by_range) == "2024-11-04"
    disputed = column(days(), flagged=["21/03/2024", "31/07/2024", "15/05/2024", "03/21/2024"])
    assert rewritten("11/04/2024", disputed) is None


def test_the_column_settles_the_century():
    assert rewritten("17-Apr-42", BIRTHS) == "1942-04-17"
    assert rewritten("17-Apr-42", column(days(start=date(2030, 1, 1), span=6000))) == "2042-04-17"
    assert rewritten("17-Apr-42", column(days(start=date(1900, 1, 1), span=55_000))) is None


def test_a_number_far_from_the_columns_days_is_no_serial():
    assert ISO.rewritings("2024") == ISO.rewritings("12345") == []


@pytest.mark.parametrize("text", ["2024-02-30", "31/04/2024", "13/13/2024"])
def test_an_impossible_date_is_not_guessed_at(text):
    assert ISO.rewritings(text) == [] and ISO.loss(text) == "there is no such date"


def test_a_column_whose_own_order_is_unclear_takes_no_date():
    unclear = column([f"{d:02}/{m:02}/2024" for d in range(1, 13) for m in range(1, 13)])
    assert unclear.format.KIND == "date" and unclear.rewritings("2024-03-04") == []


def test_a_time_of_day_is_neither_dropped_nor_made_up():
    timed = column(days("%Y-%m-%d 14:30"))
    assert ISO.rewritings("21/03/2024 14:30") == timed.rewritings("21/03/2024") == []
    assert rewritten("21/03/2024 2:30 PM", timed) == "2024-03-21 14:30"


def test_month_names_are_written_in_the_columns_language():
    german = column([f"{d}. {m} 2024" for d in range(1, 29) for m in ("Januar", "März", "Oktober")])
    assert rewritten("2024-05-21", german) == "21. Mai 2024"


def test_times_move_between_the_two_clocks_but_an_unclear_one_stays():
    twelve = column([f"{h}:15 {half}.m." for h in range(1, 13) for half in "ap"])
    assert rewritten("19:05", twelve) == rewritten("7:05PM", twelve) == "7:05 p.m."
    assert rewritten("00:05", twelve) == "12:05 a.m."
    assert twelve.rewritings("7:05") == twelve.rewritings("19:05:30") == []


LAYOUTS = "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"
COLUMNS = {layout: column(days(layout)) for layout in LAYOUTS}


@quick
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from(LAYOUTS),
    st.dates(date(2024, 1, 1), date(2024, 12, 31)),
)
def test_a_change_of_layout_keeps_the_day(theirs, ours, day):
    learned, text = COLUMNS[ours], day.strftime(theirs)
    if not learned.format.conforms(text):
        assert day.strftime(ours) in [each.value for each in learned.rewritings(text)]
        assert rewritten(text, learned) in (day.strftime(ours), None if day.day <= 12 else "")
