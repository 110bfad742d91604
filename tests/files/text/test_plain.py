from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from lasrepair.errors import InputError
from lasrepair.files.text import delimited, plain
from tests.files.editing import contents, edit, saved

FIELD = st.sampled_from(["", "x", "é", "NA", " 1", '"a,b"', '""', '"a""b"', 'a"b', '"a"b'])
ODD = st.sampled_from(["", " ", "1", "1,2,3", '1,"a\nb"', '1,"open', "1,2\r3,4", "\ufeff1,2"])
LINES = st.lists(st.tuples(FIELD, FIELD).map(",".join), min_size=1, max_size=4)


def outcome(path):
    try:
        read = contents(path)
        return read, edit(path, {(len(read) - 2, read[0][-1]): "new"})[0].read_bytes()
    except InputError as error:
        return str(error)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(LINES, st.lists(ODD, max_size=1), st.sampled_from(["\n", "\r\n"]), st.randoms())
def test_the_quick_reader_agrees_with_the_general_one(tmp_path_factory, lines, odd, end, random):
    lines = random.sample(lines + odd, len(lines + odd))
    text = random.choice(["", "\ufeff"]) + end.join(["a,b", *lines]) + random.choice(["", end])
    path = saved(tmp_path_factory.mktemp("plain"), "t.csv", text)
    with patch.object(delimited, "_MIN_BYTES_FOR_ARROW", 0):
        quick = outcome(path)
    assert quick == outcome(path)


def test_a_plain_body_is_read_quickly():
    table, bounds = plain.read_plain(b'a,b\n1,"x"\n2,y', 4, delimited.Dialect(","), ("a", "b"))
    assert (table.to_rows(), bounds.tolist()) == ([("1", "x"), ("2", "y")], [4, 10, 13])
