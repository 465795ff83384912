import json

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from mgrit_bounds.cli.main import cli

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture
def run():
    """Run the command line in this process. An uncaught exception fails the test."""

    def invoke(*arguments):
        return CliRunner().invoke(cli, [str(a) for a in arguments], catch_exceptions=False)

    return invoke


@pytest.fixture
def rows(run):
    """The JSON rows of a command that must succeed."""

    def invoke(*arguments):
        result = run(*arguments, "--format", "json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["rows"]

    return invoke
