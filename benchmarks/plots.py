"""The accuracy benchmark's plots."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

Curves = Mapping[str, Mapping[float, float]]


def plot(path: Path, curves: Curves, x: str, y: str, *, diagonal: bool = False) -> None:
    """One line for each named mapping from x to y."""
    figure = Figure(figsize=(6.4, 3.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    if diagonal:
        axes.plot([0, 1], [0, 1], color="gray", linestyle=":", label="perfect")
    for name, points in curves.items():
        axes.plot(list(points), list(points.values()), marker="o", markersize=4, label=name)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
