"""No table fails a job: seeded odd tables go through the screen and both correctors."""

import logging
import random

import numpy as np
import pytest

from lasrepair.corrector.interface import Training, TrainingSettings
from lasrepair.corrector.screen import screen
from lasrepair.corrector.screen.evidence import Survey
from lasrepair.corrector.table import column, corrector
from lasrepair.serving.rules import Rules
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.table import Cells, Table, texts
from tests.corrector.screen.tables import NAMES, orders, screened, spoil
from tests.corrector.table.tables import quiet, repair, towns
from tests.corrector.transformer.conftest import corrector as transformer  # noqa: F401 (a fixture)
from tests.corrector.transformer.conftest import tiny  # noqa: F401 (a fixture)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCRIPTS = (
    "abcdefg ",
    "абвгде ",
    "界世語日本",
    "ابتثج ",
    "😀👩\u200d",
    "Ã©Ì\ufffd",
    "0123456789",
    "\0\n\t\"'\\{}%",
)
ODD = (
    *(
        "",
        " ",
        "N/A",
        "#REF!",
        "0",
        "-0",
        "007",
        "1e99",
        "1e400",
        "9" * 30,
        "1,5",
        "(3)",
        "nan",
        "inf",
    ),
    *(
        "²",
        "٣",
        "½",
        "yes",
        "2024-02-30",
        "9999-12-31",
        "1/1/1",
        "25:61",
        "Total",
        "İß",
        "&#x0;",
        "&#55296;",
    ),
)
SEEDS = range(40)


def maker(rng):
    letters, size = rng.choice(SCRIPTS), rng.choice([1, 3, 12, 12, 450, 3000])
    stem = "".join(rng.choices(letters, k=size))
    return rng.choice(
        [
            lambda: "".join(rng.choices(letters, k=rng.randint(0, size))),
            lambda: stem[: rng.randint(0, size)] + rng.choice(["", "", rng.choice(letters)]),
            lambda: rng.choice([stem, stem, stem, stem[1:], stem + "x"]),
            lambda: f"{rng.gauss(0, 10.0 ** rng.choice([-9, 0, 3, 14])):.{size % 13}f}",
            lambda: f"{rng.randint(1000, 2299)}-{rng.randint(1, 12):02}-{rng.randint(1, 31):02}",
            lambda: rng.choice(ODD),
        ]
    )


def odd_table(seed):
    rng = random.Random(seed)
    makers, count = (
        [maker(rng) for _ in range(rng.choice([1, 2, 3, 7]))],
        rng.choice([1, 2, 9, 60, 60]),
    )
    pool = [[make() for make in makers] for _ in range(rng.choice([3, count]))]
    rows = [
        [rng.choice(ODD) if rng.random() < 0.08 else cell for cell in rng.choice(pool)]
        for _ in range(count)
    ]
    table = Table.from_rows([f"c{j}" for j in range(len(makers))], rows)
    fates = np.random.default_rng(seed).random(table.shape)
    labelled = Cells.where(fates > rng.choice([0.9, 1]))
    values = texts(rng.choice(pool)[j] for j in labelled.columns)
    return Snapshot(table, Cells.where(fates < rng.choice([0.1, 0.5, 1])), Labels(labelled, values))


def trained(chosen, given, **settings):
    rows, width = given.table.shape
    contexts = tuple(tuple(k for k in range(width) if k != j) for j in range(width))
    return chosen.train(
        Training(given, contexts, np.ones(rows), TrainingSettings(**settings)), None, quiet
    )


@pytest.fixture
def no_column_fails(caplog):
    yield
    assert not [r.exc_info for r in caplog.get_records("call") if r.levelno >= logging.WARNING]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_screen_judges_any_table(seed, no_column_fails):
    given = odd_table(seed)
    stated = (((0,), 1),) if given.table.shape[1] > 1 and seed % 3 == 0 else ()
    fitted, suspects = screened(given, Rules(dependencies=stated, fill_blanks=seed % 2 == 0))
    for found in suspects, fitted.new_rows(Snapshot(given.table)):
        found.check(given.table)
        assert np.all(found.confidences <= found.probabilities + 1e-3)
        assert all(reason and "\n" not in reason for reason in found.reasons)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_table_corrector_answers_for_any_table(seed, no_column_fails):
    given = odd_table(seed)
    found = trained(corrector.TableCorrector(1), given).generate(given, quiet, top_k=3)
    assert len(found) == len(given.pending) and all(
        0 <= p.confidence < 1 and p.reason for p in found
    )


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_transformer_answers_for_any_table(seed, transformer, no_column_fails):  # noqa: F811
    given = odd_table(seed).take(np.arange(min(odd_table(seed).table.shape[0], 9)))
    found = trained(transformer(max_tokens=48), given, epochs=1).generate(given, quiet)
    assert len(found) == len(given.pending) and all(
        0 <= p.confidence <= 1 and p.reason for p in found
    )


def failing_in(real, fails):
    def wrapped(*arguments, **keywords):
        if fails(*arguments):
            raise ValueError("a cell's text")
        return real(*arguments, **keywords)

    return wrapped


@pytest.mark.parametrize("stage", ["training", "repairing"])
def test_a_column_whose_model_fails_is_unresolved_and_the_rest_is_repaired(monkeypatch, stage):
    if stage == "training":
        broken = failing_in(corrector.new_prior, lambda _, target, *rest: len(target.lexicon) == 4)
        monkeypatch.setattr(corrector, "new_prior", broken)
    else:
        broken = failing_in(column.ColumnModel.answers, lambda model, *rest: model.index == 2)
        monkeypatch.setattr(column.ColumnModel, "answers", broken)
    found = repair(clean := towns(), {(0, 1): "", (5, 2): ""})
    assert (found[0, 1].value, found[5, 2].confidence) == (clean[0][1], 0)
    assert (
        "its model failed (ValueError)" in found[5, 2].reason and "cell" not in found[5, 2].reason
    )


def test_a_column_that_the_screen_fails_on_is_named_and_the_rest_is_screened(monkeypatch):
    monkeypatch.setattr(
        screen, "Candidates", failing_in(screen.Candidates, lambda query, j: j == 2)
    )
    rows = orders()
    spoil(rows, "status", lambda v: v + " ", [3])
    table = Table.from_rows(NAMES, rows)
    survey = Survey(table, frozenset())
    found = screen.Screen(survey, Labels(), Rules(), None).own_rows(Snapshot(table)).flagged()
    assert found.rows.tolist() == [3] and "'town' was not searched" in survey.notes()[0]
