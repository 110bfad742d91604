"""Fitting the forest with LightGBM, and writing it in the form that the screen reads."""

import json
from collections.abc import Sequence
from typing import Any

import lightgbm
import numpy as np

from benchmarks.training.examples import Examples
from lasrepair.corrector.screen.error_types import FAMILY, Family
from lasrepair.corrector.screen.forest import MAX_LEAVES, matrix
from lasrepair.corrector.screen.judgement import probabilities
from lasrepair.v1.table import Floats, Ints, Mask

_START = -2.0  # Log-odds before the first tree.
_LARGEST = 1e38
_MIN_LINES = 1000  # A family with fewer learns from the lines of all.
_PARAMETERS = {
    "num_leaves": MAX_LEAVES - 1,
    "max_bin": 63,
    "extra_trees": True,  # Random thresholds: best ones would learn single tables by heart.
    "min_data_in_leaf": 200,
    "min_sum_hessian_in_leaf": 5,
    "lambda_l2": 50,
    "max_delta_step": 3,
    "feature_fraction": 0.4,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}
_TOTAL_STEP = 28  # The learning rate times the number of trees.
# What a key says is judged without the column's look, by which a forest learns tables by heart.
_LOOKS = {
    *(f"column {name}" for name in ("values", "length", "crowding", "digit share")),
    *(f"column {name}" for name in ("word novelty", "shape novelty", "real word share")),
    *("new length share", "new outlier", "new count", "best count"),
}
_UNREAD = {
    Family.ROW: _LOOKS,
    Family.SHIFT: _LOOKS,
    Family.COMPUTED: _LOOKS,
    Family.MISSING: _LOOKS
    | {
        "column kind",
        "new shape share",
        "old length",
        "key columns",
        "key exceptions",
        "key lone exceptions",
    },
}
# More of these never makes a candidate less likely, or more.
_RISING = (
    *(
        "reading share",
        "reading fit",
        "count ratio",
        "new count",
        "fix zipf",
        "fix lead",
        "fix count",
        "computed hold",
    ),
    *(
        "key hold",
        "key hold elsewhere",
        "key purity",
        "key groups",
        "key leaders",
        "new hold elsewhere",
    ),
    *(
        "group votes for new",
        "group share for new",
        "key strength",
        "key strengths",
        "key keeps others",
    ),
    *(
        "column sure errors of the type",
        "column hit rate",
        "new as a key keeps",
        "new as a key gains",
        "widest key share for new",
        "column rate of the type",
        "column rate",
        "column sure errors",
    ),
    *(
        "table sure errors of the type",
        "table rate of the type",
        "table sure errors",
        "table sure rate",
    ),
    *("table sure types", "table habit", "column habit", "word oddness", "new conforms"),
)
_FALLING = (
    "as a key keeps",
    "blank expected",
    "key is disputed",
    "key blank clumping",
    "exceptions over errors",
    "old key strength",
    "word zipf",
    "word is real",
    "group votes for old",
    "key breaks others",
    "new as a key breaks",
)


def fit(examples: Sequence[Examples], trees: int) -> dict[str, np.ndarray]:
    """The arrays of all the forests, each with so many trees."""
    names = sorted({name for each in examples for name in each.features})
    lines = np.concatenate([matrix(each.features, names) for each in examples])
    starts = np.cumsum([0, *(each.case.max() + 1 for each in examples)])
    case = np.concatenate([e.case + start for e, start in zip(examples, starts, strict=False)])
    right = np.concatenate([each.right for each in examples])
    weights = np.concatenate([each.weights for each in examples])
    arrays = {}
    for family in Family:
        own = np.flatnonzero(lines[:, names.index(FAMILY)] == family)
        if len(own) < _MIN_LINES:
            own = np.arange(len(lines))
        read = [name for name in names if name not in _UNREAD.get(family, ())]
        shown = lines[np.ix_(own, [names.index(name) for name in read])]
        forest = _fit_one(shown, read, case[own], right[own], weights[own], trees)
        arrays |= {f"{family.name}.{name}": array for name, array in forest.items()}
    return arrays


def _fit_one(
    lines: Floats, names: list[str], case: Ints, right: Mask, weights: Floats, trees: int
) -> dict[str, np.ndarray]:
    """Maximises the weighted likelihood of each case's right line, or of its old value."""

    def objective(log_odds: Floats, _: object) -> tuple[Floats, Floats]:
        shares = probabilities(log_odds + _START, case)
        return weights * (shares - right), weights * np.maximum(shares * (1 - shares), 1e-6)

    directions = [(name in _RISING) - (name in _FALLING) for name in names]
    parameters = _PARAMETERS | {
        "objective": objective,
        "monotone_constraints": directions,
        "learning_rate": min(_TOTAL_STEP / trees, 0.2),
    }
    booster = lightgbm.train(parameters, lightgbm.Dataset(lines, right), trees)
    return _arrays([tree["tree_structure"] for tree in booster.dump_model()["tree_info"]], names)


def _arrays(trees: list[dict[str, Any]], names: list[str]) -> dict[str, np.ndarray]:
    tests: list[tuple[int, int, float, int]] = []
    leaves = np.zeros((len(trees), MAX_LEAVES), dtype=np.float32)

    def walk(tree: int, node: dict[str, Any], first: int) -> int:
        """Numbers the node's leaves from `first`, and returns the next number."""
        if "leaf_value" in node:
            leaves[tree, first] = node["leaf_value"]
            return first + 1
        middle = walk(tree, node["left_child"], first)
        kept = 2**MAX_LEAVES - 1 - (2**middle - 2**first)
        tests.append((tree, node["split_feature"], _at_most(node["threshold"]), kept))
        return walk(tree, node["right_child"], middle)

    for tree, root in enumerate(trees):
        walk(tree, root, 0)
    leaves[0] += _START
    kinds = {"tree": np.uint16, "feature": np.uint8, "threshold": np.float32, "kept": np.uint64}
    columns = zip(kinds.items(), zip(*tests, strict=True), strict=True)
    arrays = {name: np.array(values, kind) for (name, kind), values in columns}
    return arrays | {"leaves": leaves, "names": np.frombuffer(json.dumps(names).encode(), np.uint8)}


def _at_most(threshold: float) -> float:
    """The largest float32 that is no larger, which sends every float32 feature the same way."""
    rounded = np.float32(np.clip(threshold, -_LARGEST, _LARGEST))
    return float(
        rounded if float(rounded) <= threshold else np.nextafter(rounded, np.float32(-np.inf))
    )
