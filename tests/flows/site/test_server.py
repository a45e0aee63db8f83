"""The live site, over a real socket."""

import hashlib
import http.client
import io
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import polars as pl
import pytest

from support.publishing import TINY_BOOK, publish_text, tarifwerk
from support.site import HOSTILE, serving
from tarifwerk.flows.site.server import create_app

pytestmark = pytest.mark.slow
COUPLE = "age_x=60&age_y=60&interest=0.04&frequency=12&timing=advance"
PARQUET = "parquet/two_lives/two_lives-00001.parquet"


def test_the_release_page_gives_basis_changes_checks_and_hashes(web, store):
    page = web.get("/tiny/latest/").text
    assert page == web.get("/tiny/v2/index.html").text != web.get("/tiny/v1/").text
    for expected in (
        "The table ends at age 64",
        "0 %, 4 % a year",
        "Annuity of 1,000 a year to y after the death of x.",
        "amount changed from 500 to 1000",
        "+100.00 %",
        "The single premium is worth what the benefits are worth.",
        hashlib.sha256((store / "tiny/v2" / PARQUET).read_bytes()).hexdigest(),
    ):
        assert expected in page


@pytest.mark.parametrize("path", ["/", "/tiny/v2/", "/tiny/v2/tables/tariff_widow.html", "/tiny/v2/tables/notes.html"])
def test_titles_and_names_stay_text(web, path):
    page = web.get(path)
    assert "&lt;script&gt;alert(1)" in page.text
    assert HOSTILE not in page.text and "<b>" not in page.text and "<img" not in page.text
    assert "default-src 'self'" in page.headers["content-security-policy"]


@pytest.mark.parametrize("path", ["/tiny", "/tiny/", "/tiny/latest", "/tiny/v2"])
def test_short_addresses_lead_to_the_release(web, path):
    assert "Release v2" in web.get(path, follow_redirects=True).text


@pytest.mark.parametrize("name", [PARQUET, "xlsx/tiny.xlsx", "datapackage.json", "SHA256SUMS"])
def test_files_support_head_range_and_etag(web, name):
    path = f"/tiny/latest/{name}"
    whole, head = web.get(path), web.head(path)
    content, etag = whole.content, whole.headers["etag"]
    assert etag == f'"{hashlib.sha256(content).hexdigest()}"' == head.headers["etag"]
    assert (head.content, int(head.headers["content-length"])) == (b"", len(content))
    for asked, expected in {"4-11": content[4:12], "-8": content[-8:], "9-": content[9:]}.items():
        part = web.get(path, headers={"range": f"bytes={asked}"})
        assert (part.status_code, part.content) == (206, expected)
    assert web.get(path, headers={"range": f"bytes={len(content)}-"}).status_code == 416
    assert web.get(path, headers={"range": "bytes=0-3", "if-range": '"old"'}).content == content
    assert web.get(path, headers={"if-none-match": etag}).status_code == 304


@pytest.mark.parametrize(
    "name", ["parquet/two_lives/two_lives-00001.parquet", "datapackage.json", "tables/two_lives.csv"]
)
def test_if_match_is_honoured(web, name):
    etag = web.get(f"/tiny/latest/{name}").headers["etag"]
    tags = ['"another"', f"W/{etag}", "*", f'"another", {etag}']
    statuses = [web.get(f"/tiny/latest/{name}", headers={"if-match": tag}).status_code for tag in tags]
    assert statuses == [412, 412, 200, 412 if etag.startswith("W/") else 200]


def test_every_file_in_the_sums_is_served_with_that_hash(web):
    sums = dict(reversed(line.split("  ")) for line in web.get("/tiny/v2/SHA256SUMS").text.splitlines())
    assert {PARQUET, "catalog.sql", "datapackage.json", "xlsx/tiny.xlsx"} < sums.keys()
    for path, sha256 in sums.items():
        assert hashlib.sha256(web.get(f"/tiny/v2/{path}").content).hexdigest() == sha256


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/../book.toml", 400),
        ("/tiny/v2/../../../book.toml", 400),
        ("/tiny/v2/%2e%2e/%2E%2E/%2e%2e/book.toml", 400),
        ("/tiny/v2/..%2f..%2f..%2fbook.toml", 400),
        ("/tiny/v2/parquet/..%5cinputs%5cbook.toml", 400),
        ("/tiny/v2/catalog.sql%00", 400),
        ("/tiny/v2/%252e%252e/LATEST", 404),
        ("/tiny/v2/inputs/book.toml", 404),
        ("/tiny/v2/parquet/", 404),
        ("/tiny/.lock", 404),
        ("/tiny/.stage/datapackage.json", 404),
        ("/tiny/v3/", 404),
        ("/tinny/v1/", 404),
        ("/tiny/v2/tables/nothing.csv", 404),
        ("/tiny/v2/tables/two_lives.sql", 404),
        ("/tiny/v2/slices/two_lives/1.js", 404),
        ("/tiny/v2/slices/two_lives/-1.js", 404),
    ],
)
def test_nothing_outside_the_offer_is_served(web, path, status):
    # This client sends the path as it is written; others would tidy it first.
    connection = http.client.HTTPConnection(web.base_url.host, web.base_url.port)
    connection.request("GET", path)
    response = connection.getresponse()
    assert (response.status, list(json.loads(response.read()))) == (status, ["error"])
    connection.close()


def test_it_is_read_only_and_answers_only_to_its_own_name(web):
    assert {web.request(verb, f"/tiny/v2/{PARQUET}").status_code for verb in ("POST", "PUT", "DELETE")} == {405}
    refused = web.get("/", headers={"host": "fund.example"})
    assert refused.status_code == 400 and "--allow-host" in refused.text


def test_a_browser_gets_a_refusal_as_a_page_of_text(web):
    page = web.get("/tiny/v2/tables/two_lives.csv?<img>=1", headers={"accept": "text/html"})
    assert page.status_code == 400 and "&lt;img&gt;" in page.text and 'href="../../../site.css"' in page.text


def test_the_quote_is_that_of_the_command_line(web, store):
    answer = web.get("/tiny/latest/quote/widow?age_x=61&age_y=60&interest=4%25&frequency=12&timing=advance&benefit=250")
    options = "--age-x 61 --age-y 60 --interest 0.04 --frequency 12 --timing advance --benefit 250 --format json"
    assert answer.json() == json.loads(tarifwerk("quote", "widow", "--store", store, *options.split()).out)


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("widows", 404, 'Did you mean "widow"?'),
        ("widow?agex=60", 400, 'Did you mean "age_x"?'),
        ("widow?age_x=old", 400, "age_x: "),
        ("widow?age_x=60&age_x=61", 400, "duplicate age_x"),
        ("widow?age_x=60", 400, "give age_y"),
        ("burial?born_x=31.12.60", 400, "born_x: "),
        ("burial?age_x=60&interest=0&frequency=1&timing=advance&benefit=nan", 400, "not an amount"),
    ],
)
def test_a_bad_quote_is_refused(web, query, status, message):
    answer = web.get(f"/tiny/v2/quote/{query}")
    assert answer.status_code == status and message in answer.json()["error"]


def test_a_damaged_release_spoils_no_other_and_names_no_folder(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    (copy / "tiny/v1/datapackage.json").write_text("{")
    (copy / "tiny/v2" / PARQUET).unlink()
    (copy / "tiny/v2/parquet/notes/notes-00001.parquet").write_text("rubbish, not Parquet")
    with serving(create_app(copy)) as url, httpx.Client(base_url=url, trust_env=False) as web:
        assert "cannot be read" in web.get("/").text and web.get("/tiny/v2/").status_code == 200
        for path in ("v1/", f"v2/{PARQUET}", "v2/tables/two_lives.csv", "v2/tables/notes.csv"):
            answer = web.get(f"/tiny/{path}")
            assert answer.status_code == 500 and "verify" in answer.text and tmp_path.name not in answer.text


def test_a_file_that_changes_while_it_is_served_is_refused(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    (tariff,) = (copy / "tiny/v2").glob("parquet/tariff_widow/*")
    paths = [tariff.relative_to(copy / "tiny/v2").as_posix(), "tables/tariff_widow.csv", f"quote/widow?{COUPLE}"]
    with serving(create_app(copy)) as url, httpx.Client(base_url=f"{url}/tiny/v2", trust_env=False) as web:
        assert [web.get(path).status_code for path in paths] == [200] * 3
        pl.read_parquet(tariff.read_bytes()).with_columns(pl.col("single_premium") * 2).write_parquet(tariff)
        assert [web.get(path).status_code for path in paths] == [500] * 3


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (f"quote/widow?{COUPLE}&benefit=12.000", "benefit: 12.000 may be 12 or 12000"),
        ("tables/tariff_widow.csv?age_x=61..&age_x=..62", "ranges add up"),
    ],
)
def test_a_request_that_may_mean_something_else_is_refused(web, path, words):
    answer = web.get(f"/tiny/v2/{path}")
    assert answer.status_code == 400 and words in answer.text


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege there")
def test_a_link_in_a_release_is_not_followed(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    (copy / "tiny/v2" / PARQUET).unlink()
    (copy / "tiny/v2" / PARQUET).symlink_to(copy / "tiny/v2/inputs/book.toml")
    with serving(create_app(copy)) as url:
        assert httpx.get(f"{url}/tiny/v2/{PARQUET}", trust_env=False).status_code == 500


def test_twenty_clients_get_whole_releases_while_new_ones_appear(tmp_path):
    plan = '[plans.p]\nx = { mortality = "men" }\nbenefits = [{ pay = "on_death", on = "x", amount = %d }]\n'
    publish_text(tmp_path, TINY_BOOK + plan % 1)
    with serving(create_app(tmp_path / "store")) as url, httpx.Client(base_url=url, trust_env=False) as web:

        def ask(form):
            """Without interest a death benefit costs its amount, which here is the version's number."""
            seen = set()
            while 3 not in seen:
                is_last = publisher.done() and publisher.result()
                answer = web.get(f"/tiny/latest/tables/tariff_p.{form}?interest=0", timeout=60)
                version = int(re.search(r"tiny-v(\d)", answer.headers["content-disposition"])[1])
                prices = getattr(pl, f"read_{form}")(io.BytesIO(answer.content))["single_premium"]
                assert prices.to_list() == pytest.approx([version] * 20)
                assert version == 3 or not is_last
                seen.add(version)
                time.sleep(0.2)  # leaves the publisher a core
            return seen

        script = (
            "import sys; from tarifwerk.flows.cli import main\n"
            "for book in sys.argv[2:]: main(['publish', book, '--direct', '--store', sys.argv[1]])"
        )
        books = [tmp_path / f"{amount}.toml" for amount in (2, 3)]
        for book in books:
            book.write_text(TINY_BOOK + plan % int(book.stem))
        with ThreadPoolExecutor(21) as pool:
            publisher = pool.submit(
                subprocess.run, [sys.executable, "-c", script, tmp_path / "store", *books], check=True
            )
            assert set().union(*pool.map(ask, ["csv", "parquet"] * 10)) >= {1, 3}
        assert "v3" in web.get("/").text


def test_the_command_serves_on_loopback(store):
    script = "import sys; from tarifwerk.flows.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "serve", "--store", store, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            assert "Tariffs and tables" in httpx.get(url, trust_env=False, timeout=60).text
            assert httpx.get(url, headers={"host": "fund.example"}, trust_env=False).status_code == 400
        finally:
            server.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
        assert server.communicate()[1] == ""


def test_a_port_in_use_is_bad_input(store):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = tarifwerk("serve", "--store", store, "--port", taken.getsockname()[1])
    assert result.status == 2 and "--port" in result.err


@pytest.mark.parametrize("age", ["age_x=60", "born_x=1960-01-01&on=2020-01-01"])
def test_an_unknown_age_rule_is_refused_with_or_without_a_birth_date(web, age):
    answer = web.get(f"/tiny/v2/quote/burial?{age}&interest=0.04&frequency=1&timing=advance&age_rule=nearst")
    assert answer.status_code == 400 and '"nearest"' in answer.json()["error"]
