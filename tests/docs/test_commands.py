"""The command reference, and the servers' defaults that the client's help repeats."""

import re

import click
import pytest

from docs import commands
from lasrepair.cli.repair import repair
from lasrepair.coordinator import flags
from lasrepair.coordinator.settings import Settings
from lasrepair.corrector.interface import TrainingSettings
from lasrepair.instructor import servicer
from lasrepair.instructor.review.reviewer import DEFAULT_BUDGET

# The client may be installed without the servers, so its help cannot import these.
SERVERS_DEFAULTS = {
    "min_confidence": [flags.MIN_CONFIDENCE, flags.MIN_DETECTED_CONFIDENCE],
    "max_iterations": [Settings.max_iterations],
    "tolerance": [Settings.tolerance],
    "top_k": [Settings.top_k],
    "temperature": [Settings.temperature],
    "epochs": [TrainingSettings.epochs],
    "sample_rows": [TrainingSettings.sample_rows],
    "seed": [TrainingSettings.seed],
    "threshold": [servicer.USEFUL],
    "hops": [servicer._DEFAULT_HOPS],
    "llm_budget": [DEFAULT_BUDGET],
}


def test_the_reference_is_fresh():
    page = commands.PAGE.read_text(encoding="utf-8")
    assert page == commands.reference(), "run `python docs/commands.py`"


@pytest.mark.parametrize(("name", "defaults"), SERVERS_DEFAULTS.items())
def test_a_default_in_the_help_is_the_servers(name, defaults):
    (option,) = (p for p in repair.params if p.name == name and isinstance(p, click.Option))
    stated = re.findall(r"\d+(?:\.\d+)?", option.help.partition("Default: ")[2])
    assert list(map(float, stated[: len(defaults)])) == defaults
