"""What a lower release of a dependency got wrong. .ci/check-floors runs this on the lowest."""

import click
import pytest
from click.testing import CliRunner

from lasrepair.cli.serve import serve


@pytest.mark.parametrize(("text", "allowed"), [("false", False), ("0", False), ("true", True)])
def test_a_flags_variable_means_what_it_says(text, allowed):
    command = serve.get_command(click.Context(serve), "all")
    with CliRunner().isolation(env={"LASREPAIR_ALLOW_UNAUTHENTICATED": text}):
        flags = command.make_context("all", []).params
    assert flags["allow_unauthenticated"] is allowed
