import json

import pytest
from click.testing import CliRunner
from hypothesis import settings

from eoq_framework.cli import main
from support.tables import rows_of

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `eoqf` in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert "--debug" in arguments or "Traceback" not in result.output
        return result

    return run


@pytest.fixture
def cli_json(cli):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(*arguments, **options):
        text = cli(*arguments, "--format", "json", **options).stdout
        return json.loads(text, parse_constant=refuse)

    return run


@pytest.fixture
def batch(cli):
    """Pipes a table through `eoqf batch`, and gives the plan's rows and what was said."""

    def run(table, *options, code=0):
        result = cli("batch", "-", "-o", "-", *options, stdin=table, code=code)
        return rows_of(result.stdout), result.stderr

    return run
