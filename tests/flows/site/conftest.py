import shutil
from contextlib import ExitStack

import httpx
import pytest
from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from playwright.sync_api import expect, sync_playwright

from support.browser import QUIET, lacking
from support.publishing import publish_text, tarifwerk
from support.site import FUND_BOOK, SITE_BOOK, serving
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


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path or lacking("there is no Chromium on PATH"), args=QUIET)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    expect.set_options(timeout=20_000)
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    """Two versions, and their static site. The first has a smaller pension, a lower rate, and a plan that is gone."""
    folder = tmp_path_factory.mktemp("fund")
    gone = "[plans.gone]" + FUND_BOOK.partition("[plans.burial]")[2]
    publish_text(folder, FUND_BOOK.replace("amount = 1000", "amount = 800").replace('"2%"', '"1%"') + gone)
    publish_text(folder, FUND_BOOK)
    assert tarifwerk("site", folder / "a site", "--store", folder / "store").status == 0
    return folder


@pytest.fixture(scope="session")
def sites(fund):
    host = FastAPI()
    host.mount("/some/where", StaticFiles(directory=fund / "a site"))
    with ExitStack() as servers:
        yield {
            "live": servers.enter_context(serving(create_app(fund / "store"))),
            "hosted": f"{servers.enter_context(serving(host))}/some/where",
            "folder": (fund / "a site").as_uri(),
        }
