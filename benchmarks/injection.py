"""The paper's synthetic errors: missing values, typos, numeric noise and changed formats."""

import random
import statistics
import string
from collections.abc import Sequence

Rows = list[list[str]]


def inject(clean: Rows, rate: float, seed: int, skip: Sequence[int] = ()) -> Rows:
    """A copy in which about `rate` of the cells outside the `skip` columns are wrong."""
    rng = random.Random(seed)
    dirty = [list(row) for row in clean]
    for j, column in enumerate(zip(*clean, strict=True)):
        if j in skip:
            continue
        spread = _spread(column)
        for i in rng.sample(range(len(clean)), round(rate * len(clean))):
            dirty[i][j] = _corrupt(column[i], spread, rng)
    return dirty


def typo(value: str, rng: random.Random) -> str:
    """One to three edits, and no more than half the value's length."""
    letters = list(value)
    for _ in range(rng.randint(1, max(1, min(3, len(value) // 2)))):
        i = rng.randrange(len(letters))
        match rng.choice(["insert", "delete", "replace", "swap"]):
            case "insert":
                letters.insert(i, rng.choice(string.ascii_lowercase))
            case "delete" if len(letters) > 1:
                del letters[i]
            case "swap" if i:
                letters[i - 1 : i + 1] = letters[i], letters[i - 1]
            case _:
                letters[i] = rng.choice(string.ascii_lowercase)
    return "".join(letters)


def _spread(column: Sequence[str]) -> float | None:
    """The standard deviation of a column of numbers; None for any other."""
    try:
        return statistics.pstdev(float(value) for value in column[:5000] if value)
    except (ValueError, AttributeError, statistics.StatisticsError):
        return None


def _corrupt(value: str, spread: float | None, rng: random.Random) -> str:
    kind = rng.choice(["missing", "typo"] if spread is None else ["missing", "noise", "format"])
    if kind == "missing" or not value:
        return ""
    if spread is None:
        return typo(value, rng)
    if kind == "format":
        return value + ("0" if "." in value else ".0")
    decimals = len(value.partition(".")[2])
    return f"{float(value) + rng.gauss(0, max(spread / 2, 1)):.{decimals}f}"
