"""`tarifwerk site`, and what both kinds of site keep back."""

import hashlib
import html
import json
import re
import shutil

import duckdb
import httpx
import pytest

from support.publishing import publish_example, select, tarifwerk
from support.site import serving
from tarifwerk.flows.site import views
from tarifwerk.flows.site.server import create_app

pytestmark = pytest.mark.slow


def write_site(folder, store, *options):
    result = tarifwerk("site", folder, "--store", store, *options)
    assert result.status == 0, result.err
    return result


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def site(store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("static")
    write_site(folder, store)
    return folder


def test_every_link_is_relative_and_leads_to_a_file(site):
    links = {
        (page.parent / html.unescape(link).partition("#")[0]).resolve()
        for page in site.rglob("*.html")
        for link in re.findall(r'(?:href|src)="([^"#][^"]*)"', page.read_text(encoding="utf-8"))
    }
    assert len(links) > 100 and all(link.is_file() and link.is_relative_to(site.resolve()) for link in links)
    assert not any(re.search(r"@import|url\(", file.read_text(encoding="utf-8")) for file in site.glob("*.css"))


def test_it_holds_what_the_server_gives(site, web):
    files = {name: content for name, content in contents(site).items() if not re.search(r"^\.|/tables/|/v1/", name)}
    assert {"index.html", "tiny/latest/xlsx/tiny.xlsx", "tiny/v2/slices/two_lives/0.js"} < files.keys()
    assert [name for name, content in files.items() if web.get(f"/{name}").content != content] == []


def test_a_copy_is_a_release_that_plain_duckdb_opens(site):
    folder = site / "tiny/latest"
    for sha256, path in map(str.split, (folder / "SHA256SUMS").read_text().splitlines()):
        assert hashlib.sha256((folder / path).read_bytes()).hexdigest() == sha256
    with duckdb.connect(config={"file_search_path": str(folder)}) as connection:
        connection.execute((folder / "catalog.sql").read_text())
        assert connection.sql("select count(*) from two_lives").fetchall() == [(200,)]


def test_inputs_go_out_only_when_asked_for(site, store, tmp_path):
    assert not [name for name, content in contents(site).items() if "inputs/" in name or b"inputs/" in content]
    assert "licensed" in write_site(tmp_path, store, "--with-inputs").err
    assert contents(store / "tiny/v2").items() < contents(tmp_path / "tiny/v2").items()


@pytest.mark.parametrize("with_inputs", [False, True])
def test_a_personal_table_leaves_no_trace(store, tmp_path, with_inputs):
    copy = shutil.copytree(store, tmp_path / "store")
    file = copy / "tiny/v2/datapackage.json"
    manifest = json.loads(file.read_text())
    assert "working_widow" in [change["table"] for change in manifest["tarifwerk"]["changes"]["tables"]]
    for table in manifest["tarifwerk"]["tables"]:
        table["personal"] = table["name"].endswith("_widow")
    file.write_text(json.dumps(manifest))

    write_site(tmp_path / "site", copy, "--version", "v2", *["--with-inputs"] * with_inputs)
    assert not [
        name for name, content in contents(tmp_path / "site").items() if b"working_widow" in name.encode() + content
    ]
    with serving(create_app(copy, with_inputs=with_inputs)) as url, httpx.Client(base_url=url, trust_env=False) as web:
        paths = ["tables/{}.html", "tables/{}.csv", "slices/{}/0.js", "parquet/{0}/{0}-00001.parquet"]
        for table, status in {"working_widow": 404, "working_burial": 200}.items():
            assert {web.get(f"/tiny/v2/{path.format(table)}").status_code for path in paths} == {status}
        assert web.get("/tiny/v2/inputs/book.toml").status_code == (200 if with_inputs else 404)


def test_no_member_of_the_example_fund_reaches_the_site(tmp_path):
    members = select(publish_example(tmp_path / "store", "fund"), "from valuation_members_fund order by reserve desc")
    write_site(tmp_path / "site", tmp_path / "store")
    files = contents(tmp_path / "site")
    assert "fund/latest/tables/valuation_closed_fund.html" in files
    for trace in ("valuation_members", repr(members["reserve"][0]), "inputs/"):
        assert not [name for name, content in files.items() if trace.encode() in name.encode() + content]


def test_the_slices_stay_within_their_bound_and_the_page_says_what_is_missing(store, tmp_path, monkeypatch):
    monkeypatch.setattr(views, "USUAL_SLICE_ROWS", 25)
    result = write_site(tmp_path, store, "--version", "latest", "--view-megabytes", "0.04")
    assert 20_000 < sum(map(len, contents(tmp_path / "tiny/v2/slices").values())) <= 40_000
    assert re.search(r" [1-8][0-9] % of two_lives can be viewed", result.err) and "tariff_" not in result.err
    assert "% of the table." in (tmp_path / "tiny/v2/tables/two_lives.html").read_text(encoding="utf-8")


def test_writing_again_replaces_the_site_and_keeps_what_is_not_ours(store, tmp_path):
    (tmp_path / "CNAME").write_text("mine")
    write_site(tmp_path, store, "--version", "v1", "--with-inputs")
    write_site(tmp_path, store, "--version", "v2")
    assert sorted(entry.name for entry in (tmp_path / "tiny").iterdir()) == [
        "latest",
        "v2",
        "versions.js",
        "versions.txt",
    ]
    assert not list(tmp_path.rglob("inputs")) and (tmp_path / "CNAME").read_text() == "mine"


def test_a_damaged_release_leaves_the_earlier_site_as_it_was(site, store, tmp_path):
    copy, folder = shutil.copytree(store, tmp_path / "store"), shutil.copytree(site, tmp_path / "site")
    (copy / "tiny/v1/csv/two_lives/two_lives-00001.csv").write_text("changed")
    result = tarifwerk("site", folder, "--store", copy)
    assert result.status == 2 and "two_lives-00001.csv" in result.err and contents(folder) == contents(site)


def test_it_overwrites_nothing_of_the_users_or_the_stores(store, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    for folder, message in {
        tmp_path: "did not write",
        tmp_path / "index.html": "a file",
        store / "web": "within",
    }.items():
        result = tarifwerk("site", folder, "--store", store)
        assert result.status == 2 and message in result.err
    assert (tmp_path / "index.html").read_text() == "mine"
    assert "no release" in tarifwerk("site", tmp_path / "new", "--store", tmp_path / "none").err


@pytest.mark.parametrize("version", ["v2", "latest"])
def test_a_copy_is_verified_but_cannot_be_rebuilt_without_inputs(site, version):
    result = tarifwerk("verify", site / "tiny" / version)
    assert result.status == 0 and "is intact" in result.out and "are not tested" in result.err
    result = tarifwerk("verify", site / "tiny" / version, "--rebuild")
    assert result.status == 2 and "no inputs" in result.err and len(result.err.splitlines()) == 1


def test_only_the_sites_own_pages_are_no_strays(site, tmp_path):
    copy = shutil.copytree(site / "tiny/v2", tmp_path / "copy")
    (copy / "tables/notes.csv").write_text("mine")
    result = tarifwerk("verify", copy)
    assert (result.status, [line.partition(" stray: ")[0] for line in result.out.splitlines()[1:]]) == (
        1,
        ["  tables/notes.csv:"],
    )


def test_a_copy_is_compared_without_its_inputs(site, store):
    same = tarifwerk("diff", site / "tiny/v2", "v2", "--store", store)
    assert same.status == 0 and "were not compared" in same.out and "No table differs" in same.out
    other = tarifwerk("diff", "v1", site / "tiny/v2", "--store", store)
    assert other.status == 1 and "tariff_widow" in other.out


def test_a_withheld_personal_table_is_no_difference(tmp_path):
    release, copy = publish_example(tmp_path / "store", "fund").path, tmp_path / "site/fund/v1"
    write_site(tmp_path / "site", tmp_path / "store", "--with-inputs")
    assert tarifwerk("diff", release, copy).status == 0
    assert tarifwerk("verify", copy, "--rebuild").status == 0
