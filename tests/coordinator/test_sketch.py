from benchmarks.harness.tables import snapshot
from lasrepair.coordinator import sketch
from lasrepair.v1.encoding import row_bytes


def test_a_small_table_goes_whole_with_its_labels_written_in():
    sample = sketch.sketch(snapshot(["a", "b"], [["1", "!x"], ["!2", "y"]], {(0, 1): "z"}), seed=0)
    assert sample.table.to_rows() == [("1", "z"), ("2", "y")]
    assert sample.table.at(sample.flagged).tolist() == ["2"]


def test_a_long_table_is_sampled_by_seed_and_keeps_its_flags():
    table = snapshot(["n"], [[f"{'!' * (n % 7 == 0)}{n}"] for n in range(20_000)])
    sample = sketch.sketch(table, seed=1)
    numbers = [int(n) for (n,) in sample.table.to_rows()]
    assert len(set(numbers)) == sketch.MAX_ROWS and max(numbers) > 19_000
    assert list(map(int, sample.table.at(sample.flagged))) == [n for n in numbers if n % 7 == 0]
    assert sample.table.to_rows() == sketch.sketch(table, seed=1).table.to_rows()
    assert sample.table.to_rows() != sketch.sketch(table, seed=2).table.to_rows()


def test_large_cells_mean_fewer_rows():
    sample = sketch.sketch(snapshot(["text"], [["x" * 100_000]] * 1000), seed=0)
    assert sketch.MAX_BYTES / 2 < row_bytes(sample.table).sum() <= sketch.MAX_BYTES
