import httpx
import pytest

from support.publishing import publish_text
from support.site import SITE_BOOK, serving
from tarifwerk.flows.site.server import create_app


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """Two versions; the second doubles the widow's pension."""
    folder = tmp_path_factory.mktemp("site")
    publish_text(folder, SITE_BOOK.replace("amount = 1000", "amount = 500"))
    publish_text(folder, SITE_BOOK)
    return folder / "store"


@pytest.fixture(scope="session")
def web(store):
    with serving(create_app(store, hosts=["127.0.0.1"])) as url, httpx.Client(base_url=url, trust_env=False) as client:
        yield client
