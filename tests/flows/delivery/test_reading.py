"""`sql`, `quote`, `tables` and `connect` on an address."""

import json
import shutil

import pytest

from support.publishing import FIXTURES, publish_example, publish_text, tarifwerk
from support.releases import flip, forge
from support.site import AXES_BOOK, SITE_BOOK, serving
from tarifwerk.flows import BadInput, connect
from tarifwerk.flows.runtime import bucket
from tarifwerk.flows.site.delivery import BookDelivery
from tarifwerk.flows.site.server import create_app
from tarifwerk.flows.store.release import open_release

# Two lives fill a file with each rate.
MANY_FILES = """
name = "many"
[mortality.men]
builtin = "suessmilch_baumann"
[grid]
interest = { from = "1%", to = "5%", step = "1%" }
frequency = [1, 2, 4, 12]
pairs = [["men", "men"]]
[output]
formats = ["parquet"]
"""
QUOTE = "quote widow --age-x 60 --age-y 61 --interest 4% --frequency 12 --timing advance --format json"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("afar")
    publish_text(folder, SITE_BOOK.replace("amount = 1000", "amount = 500"))
    publish_text(folder, SITE_BOOK)
    assert tarifwerk("site", folder / "site", "--store", folder / "store").status == 0
    return folder / "store"


@pytest.fixture
def site(store, web):
    shutil.copytree(store.with_name("site"), web.folder, dirs_exist_ok=True)
    return web


@pytest.fixture(params=["static", "live", "folder", "bucket"])
def address(request, store):
    if request.param == "static":
        yield f"{request.getfixturevalue('site').address}/index.html"
    elif request.param == "live":
        with serving(create_app(store)) as url:
            yield url
    elif request.param == "folder":
        yield store.with_name("site")
    else:
        BookDelivery(store / "tiny", bucket.Bucket(to := request.getfixturevalue("s3").to), False, "").run()
        yield to


def test_each_reader_answers_as_at_home(address, store):
    both = (
        "select sum(a.single_premium / b.single_premium)::int from tariff_widow a join v1.tariff_widow b using (age_x)"
    )
    for command in (
        ["sql", "from notes", "--format", "json"],
        ["sql", """select note from notes where "^<b>.*$" < 0""", "--format", "csv"],
        ["sql", f"{both} where b.single_premium > 0"],
        ["sql", "select database, schema, name, column_types from (show all tables)"],
        QUOTE.split(),
        [*QUOTE.split(), "--version", "v1"],
        ["tables"],
    ):
        result = tarifwerk(*command, "--store", address)
        assert (result, result.status) == (tarifwerk(*command, "--store", store), 0)
    assert connect(address, "tiny", 1).cursor().sql("select count(*) from v2.single_life").fetchall() == [(40,)]
    assert 'no version "v3". It has: v1, v2.' in tarifwerk("tables", "--version", "v3", "--store", address).err
    assert 'Did you mean "tiny"?' in tarifwerk("tables", "--book", "tinny", "--store", address).err
    assert tarifwerk(*QUOTE.replace("4%", "3%").split(), "--compute", "--store", address).status == 2


def test_a_query_fetches_only_the_files_that_can_hold_its_rows(web, tmp_path):
    publish_text(tmp_path, MANY_FILES)
    shutil.copytree(tmp_path / "store", web.folder, dirs_exist_ok=True)
    files = len(open_release(web.folder).partitions["two_lives"])
    assert files > 2
    for rest, fetched in {
        "where interest = 0.03": 1,
        "where interest in (0.01, 0.05) and age_x = 40": 2,
        "where interest <= 0.01": 1,
        "where mortality_x = 'women'": 0,
        "limit 3": 1,
        "where age_x = 40": files,
    }.items():
        query = f"select count(*), sum(hash(two_lives)) from (from two_lives {rest}) two_lives"
        assert connect(web.address, "many").sql(query).fetchall() == connect(web.folder).sql(query).fetchall()
        assert len(web.asked_for(".parquet")) == fetched, rest


def test_a_quote_fetches_two_files_and_tables_none(site):
    tarifwerk("tables", "--store", site.address)
    assert site.asked_for(".parquet") == []
    tarifwerk(*QUOTE.split(), "--store", site.address)
    assert [path.split("/")[-2] for path in site.asked_for(".parquet")] == ["tariff_widow", "working_widow"]


@pytest.mark.parametrize("book", ["axes", "format_1", "pension_fund", "oldenburg"])
def test_no_filter_on_a_key_loses_a_row(web, tmp_path, book):
    if book == "axes":
        shutil.copytree(publish_text(tmp_path, AXES_BOOK).path.parents[1], web.folder, dirs_exist_ok=True)
    elif book == "format_1":
        shutil.copytree(FIXTURES / "format_1", web.folder, dirs_exist_ok=True)
    else:
        publish_example(web.folder, book)
    release = open_release(web.folder)
    home, afar = connect(web.folder), connect(web.address, release.book)
    for name, table in release.tables.items():
        tests = [("true", [])]
        for key in table.key:
            ends = home.execute(f'select min("{key}"), max("{key}") from {name}').fetchone()
            tests += [(f'"{key}" is not distinct from ?', [end]) for end in ends] + [(f'"{key}" = ?', [ends[1]])]
        for test, values in tests:
            query = f"select count(*), sum(hash(t)) from {name} t where {test}"
            assert afar.execute(query, values).fetchall() == home.execute(query, values).fetchall(), query


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_a_damaged_or_missing_file_is_refused_by_name(site, form):
    file = site.folder / "tiny/v2/parquet/tariff_widow/tariff_widow-00001.parquet"
    for harm, words in ((lambda: flip(file, 100), "does not match its hash"), (file.unlink, "is missing")):
        harm()
        for command in (["sql", "from tariff_widow", "--format", form], QUOTE.split()):
            result = tarifwerk(*command, "--store", site.address)
            assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
            assert result.err.startswith(f"error: {site.address}/tiny/v2/parquet/tariff_widow/{file.name}: it {words}")


def test_a_host_that_refuses_or_fills_in_for_missing_files_is_still_read(site):
    for answer in (lambda h: h.answer(403), lambda h: h.answer(200, b"<html>Our front page</html>")):
        site.answers["/tiny/LATEST"] = site.answers["/tiny/versions.txt"] = [answer]
        assert tarifwerk("sql", "from v1.notes", "--store", site.address).status == 0
    site.answers["/books.txt"] = [lambda h: h.answer(401)]
    assert ".netrc" in tarifwerk("tables", "--store", site.address).err


def test_a_manifest_cannot_name_a_file_outside_its_release(site):
    def lead_out(manifest):
        manifest["tarifwerk"]["parts"][0]["files"]["parquet"]["path"] = "../../escaped.parquet"

    forge(site.folder / "tiny" / "latest", lead_out)
    with pytest.raises(BadInput, match="damaged"):
        connect(site.address)


def test_what_is_no_store(web):
    for address, words in {
        web.address: "no list of books",
        "ftp://127.0.0.1/tariffs": "starts with https://",
        web.address.replace("//", "//me:hunter2@"): "holds a login",
    }.items():
        result = tarifwerk("tables", "--store", address)
        assert (result.status, words in result.err, "hunter2" in result.err) == (2, True, False)


def test_a_public_bucket_is_read_with_no_keys_and_no_role_is_asked_for(s3, store, monkeypatch):
    BookDelivery(store / "tiny", bucket.Bucket(s3.to), False, "").run()
    anyone = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{s3.bucket}/*"}
    s3.client.put_bucket_policy(Bucket=s3.bucket, Policy=json.dumps({"Statement": [anyone]}))
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    assert connect(s3.to).sql("select count(*) from notes").fetchall() == [(3,)]
    assert "iam-role" not in [one.METHOD for one in bucket._session().get_component("credential_provider").providers]
