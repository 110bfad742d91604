from lasrepair.files import open_table
from lasrepair.report.grouping import Grouping, Section, groups
from tests.files.editing import changes_for, saved
from tests.report.grouping.listing import listed


def grouped(*batches):
    grouping = Grouping()
    for lines in batches:
        grouping.add(*listed(lines))
    return grouping.groups()


def outline(found):
    return [(g.count, (g.old, g.new) if g.is_uniform else g.description) for g in found]


def test_a_change_that_recurs_is_set_apart_from_the_rest_of_its_pattern():
    lines = [("a", "D", "A"), ("a", "E", "A"), ("a", "E", "A")] + [("a", "B", "C")] * 4
    assert outline(grouped(lines)) == [(4, ("B", "C")), (3, "value replaced")]


def test_tidying_is_one_group_however_often_a_value_recurs():
    lines = [("a", "x ", "x")] * 5 + [("a", " y", "y")]
    assert outline(grouped(lines)) == [(6, "stray spaces removed")]


def test_a_unit_that_recurs_is_one_group_and_rare_ones_another():
    lines = [("a", f"{n % 2}%", f"{n % 2}") for n in range(8)]
    lines += [("a", "9 kg", "9"), ("a", "5 g", "5")]
    assert outline(grouped(lines)) == [(8, '"%" removed'), (2, "unit or symbol changed")]


def test_no_group_spans_two_columns_or_sections():
    lines = [("a", "x", "x", "labelled"), ("a", "x", "x", "unresolved")]
    lines += [("a", "x", "y", "unresolved"), ("a", "x", "y", "labelled"), ("a", "x", "y")]
    assert [(g.section, g.column, g.count) for g in grouped([*lines, ("b", "x", "y")])] == [
        (Section.WRITTEN, 0, 2),
        (Section.WRITTEN, 1, 1),
        (Section.SUGGESTED, 0, 1),
        (Section.FLAGGED, 0, 1),
        (Section.CONFIRMED, 0, 1),
    ]


def test_each_change_is_given_its_group():
    grouping = Grouping()
    lines = [("a", "D", "A"), *[("a", "B", "C")] * 3, ("a", "", "A"), ("a", "E", "A")]
    assert grouping.groups_of(grouping.add(*listed(lines)))[1] == [1, 0, 0, 0, 2, 1]


def test_batches_give_the_groups_that_the_whole_does():
    lines = [("a", "B", "C"), ("a", "", "x"), ("a", "B", "C"), ("a", "", "y"), ("a", "B", "C")]
    assert grouped(*([line] for line in lines)) == grouped(lines)


def test_a_stream_forgets_rare_edits_but_no_cell(monkeypatch):
    monkeypatch.setattr(groups, "_MOST_EDITS_KEPT", 5)
    grouping = Grouping()
    for batch in range(50):
        rare = [("a", f"word {batch} {i}", "other") for i in range(10)]
        grouping.add(*listed(rare + [("a", "B", "C")] * 2))
        assert len(grouping._counts) <= 5 + 10 + 1
    assert outline(grouping.groups()) == [(500, "value replaced"), (100, ("B", "C"))]


def test_a_long_example_is_cut_to_where_it_differs():
    (group,) = grouped([("a", f"{'a' * 900}x{'b' * 900}", f"{'a' * 900}y{'b' * 900}")])
    assert (group.old, group.new) == tuple(f"...{'a' * 12}{c}{'b' * 19}..." for c in "xy")


def test_an_example_is_spelled_as_in_the_file(tmp_path):
    document, grouping = open_table(saved(tmp_path, "t.csv", "a;b\nx;1,5\ny;2,5\n")), Grouping()
    grouping.add(document, changes_for(document, {(0, "b"): "3.5"}))
    assert outline(grouping.groups()) == [(1, ("1,5", "3,5"))]
