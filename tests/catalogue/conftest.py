import pytest

from support.tables import rows_of


@pytest.fixture
def batch(cli):
    """Pipes a table through `eoqf batch`, and gives the plan's rows and what was said."""

    def run(table, *options, code=0):
        result = cli("batch", "-", "-o", "-", *options, stdin=table, code=code)
        return rows_of(result.stdout), result.stderr

    return run
