"""Columns of each kind, and what the library makes of a text in one."""

import random
from collections import Counter
from datetime import date, timedelta

from hypothesis import settings

from lasrepair.corrector.values.column import ColumnFormat

quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def column(values, name="column", flagged=()):
    return ColumnFormat.learn(name, Counter(values), flagged)


def amounts(layout="{:.2f}", least=-3000, most=9000, marks=None):
    rng = random.Random(0)
    return [layout.format(rng.uniform(least, most)).translate(marks or {}) for _ in range(200)]


def days(layout="%Y-%m-%d", start=date(2024, 1, 1), span=366):
    return [(start + timedelta(n * span // 120)).strftime(layout) for n in range(120)]


def rewritten(text, learned):
    """The one clear reading, if there is one."""
    found = learned.rewritings(text)
    return found[0].value if found and found[0].share > 0.9 else None
