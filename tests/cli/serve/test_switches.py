"""On-or-off flags that are set in the environment."""

import click
import pytest

from lasrepair.cli.serve import serve
from lasrepair.cli.session import server_options
from tests.cli.serve.test_command import flags_of

OPTIONS = [
    *(flag for name in serve.list_commands(click.Context(serve)) for flag in flags_of(name)),
    *click.command()(server_options()(lambda session: None)).params,
]
SWITCHES = {option.envvar: option for option in OPTIONS if option.is_flag}


@pytest.mark.parametrize(
    ("words", "meaning"), [("false False 0 no off", False), ("true True 1 yes on", True)]
)
def test_every_switch_reads_its_variable_as_it_is_meant(words, meaning, monkeypatch):
    assert {"LASREPAIR_ALLOW_UNAUTHENTICATED", "LASREPAIR_TLS"} <= set(SWITCHES)
    command = click.Command("any", params=list(SWITCHES.values()))
    for word in words.split():
        for variable in SWITCHES:
            monkeypatch.setenv(variable, word)
        assert set(command.make_context("any", []).params.values()) == {meaning}, word
