import errno
import os
import tracemalloc
from types import SimpleNamespace

import pytest

from lasrepair.errors import InputError
from lasrepair.files import Document, Outputs, drafts, open_batches, open_table
from tests.files.editing import changes_for, contents, edit, saved

TEXT = "id,town\n" + "".join(f"0{i},=Köln\n" for i in range(7))


def test_a_failure_leaves_no_file_and_spares_an_earlier_one(tmp_path):
    earlier = saved(tmp_path, "a", "earlier")
    with pytest.raises(KeyboardInterrupt), Outputs([earlier, tmp_path / "b"]) as outputs:
        outputs.write_text(earlier, "new")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_bad_paths_are_refused_before_any_work(tmp_path):
    table = saved(tmp_path, "t.csv", TEXT)
    (tmp_path / "link").symlink_to(table)
    for path, message in [
        (table, "is also an input"),
        (tmp_path / "link", "is also an input"),
        (tmp_path / "good", "two outputs"),
        (tmp_path, "it is a folder"),
        (tmp_path / "no" / "b", "its folder does not exist"),
    ]:
        with pytest.raises(InputError, match=message), Outputs([tmp_path / "good", path], [table]):
            pytest.fail("the work began")
    assert {path.name for path in tmp_path.iterdir()} == {"t.csv", "link"}


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    target, link = saved(tmp_path, "t", "old"), tmp_path / "link"
    target.chmod(0o600)
    link.symlink_to(target)
    with Outputs([link]) as outputs:
        outputs.write_text(link, "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with Outputs([pipe]) as outputs:
            outputs.write_text(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()


@pytest.mark.parametrize("name", ["b.csv", "b.tsv.gz", "b.jsonl", "b.json", "b.parquet", "b.xlsx"])
def test_batches_give_the_same_table_and_changes_as_the_whole(tmp_path, name):
    original, path = saved(tmp_path, "t.csv", TEXT), tmp_path / name
    bare = Document(open_table(original).table)
    with Outputs([path]) as outputs:
        outputs.write_table(path, bare, changes_for(bare, {}))
    assert contents(path) == contents(original)

    out, listing = tmp_path / f"streamed-{name}", tmp_path / "changes.csv"
    with Outputs([out, listing]) as outputs:
        for batch in open_batches(path, rows=3):
            rows = [i for i in range(batch.table.shape[0]) if (batch.first_row + i) % 2]
            changes = batch.fit(changes_for(batch, {(i, "town"): "Bonn" for i in rows}))
            outputs.write_table(out, batch, changes)
            outputs.write_changes(listing, batch, changes)
    assert contents(out) == contents(edit(path, {(i, "town"): "Bonn" for i in (1, 3, 5)})[0])
    assert [line[0] for line in contents(listing)] == ["row", "1", "3", "5"]


def test_streaming_holds_no_more_of_a_longer_file(tmp_path):
    def peak(rows):
        path = saved(tmp_path, "t.csv", "a,b\n" + "".join(f"{i},{i:999}\n" for i in range(rows)))
        tracemalloc.start()
        try:
            assert sum(batch.table.shape[0] for batch in open_batches(path, rows=500)) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(16_000) < 1.5 * peak(4_000)


@pytest.mark.parametrize("system", ["posix", "nt"])
def test_an_output_that_is_open_in_excel_leaves_all_as_they_were(tmp_path, monkeypatch, system):
    first, held = saved(tmp_path, "a", "earlier"), saved(tmp_path, "c.xlsx", "open")
    replace = os.replace

    def refusing(source, target):
        if str(held) in (str(source), str(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(drafts, "os", SimpleNamespace(**vars(os) | {"name": system}))
    paths = [first, tmp_path / "b", held]
    refusal = pytest.raises(InputError, match=r"c\.xlsx: it is open in another program")
    with refusal, Outputs(paths) as outputs:
        for path in paths:
            outputs.write_text(path, "new")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"a": "earlier", "c.xlsx": "open"}
