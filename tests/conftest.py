import os

import pytest

from tarifwerk.flows.runtime.prefect_settings import configure_prefect

configure_prefect()
for name in ("PREFECT_API_URL", "PREFECT_PROFILE", "TARIFWERK_STORE"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """Keeps the developer's profiles and run history out of the tests."""
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect_home"))
