import json

import pytest


@pytest.fixture(scope="session")
def described(shared):
    """Read one of Grafana's own schemas, or the description of its API."""
    return lambda name: json.loads(next((shared / "grafana").glob(f"{name}.*json")).read_bytes())
