import os

import pytest

from tarifwerk.flows.runtime.prefect_settings import configure_prefect

configure_prefect()
for name in [*os.environ]:
    if name in ("PREFECT_API_URL", "PREFECT_PROFILE") or name.startswith(("TARIFWERK_", "AWS_")):
        del os.environ[name]
# No test may reach a real bucket or a cloud's metadata address, or use the developer's logins.
os.environ |= {
    "AWS_ENDPOINT_URL": "http://127.0.0.1:0",
    "AWS_ACCESS_KEY_ID": "MADEUPKEYID4TESTS",
    "AWS_SECRET_ACCESS_KEY": "made-up-secret-for-tests",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    **dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "NETRC"), os.devnull),
}


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """Keeps the developer's profiles and run history out of the tests."""
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect_home"))
