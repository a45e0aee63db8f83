import pytest

from support.servers import s3, web  # noqa: F401
from tarifwerk.flows.runtime import web as downloads


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(downloads, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "*")
