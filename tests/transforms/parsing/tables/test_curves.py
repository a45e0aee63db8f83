import numpy as np
import pytest

from support.publishing import PUBLIC, needs_public_files
from support.table_files import as_file, basis_of, lines, workbook
from tarifwerk.config.book import Book
from tarifwerk.config.errors import BadInput
from tarifwerk.transforms.parsing.number_warnings import number_warnings

SPOT = (-0.005, 0.02, 0.035)
LAYOUTS = {
    "plain": "term,rate\n1,-0.005\n2,0.02\n3,0.035",
    "years from 1": "year,rate\n1,-0.005\n2,0.02\n3,0.035",
    "falling": "Maturity (years),Zero rate\n3,0.035\n2,0.02\n1,-0.005",
    "signs": "Tenor,Rate\n1Y,-0.5%\n2Y,2%\n3Y,3.5%",
    "a unit in the header": "Zinsstruktur\n\nRestlaufzeit in Jahren;Zins in %\n1;-0,5\n2;2\n3;3,5",
    "a row for term 0": "term,rate\n0,0\n1,-0.005\n2,0.02\n3,0.035",
    "other kinds beside it": "term,forward,spot,discount factor\n1,0,-0.005,1\n2,0.04,0.02,0.96\n3,0.06,0.035,0.9",
    "terms across": "Date,1Y,2Y,3Y\n2024-12-31,-0.005,0.02,0.035",
    "a workbook": workbook({"Curve": [["term", "rate"], *enumerate(SPOT, 1)]}, 2, 1),
}


def read(content, **keys):
    basis, warnings = basis_of({"c.csv": content}, curves={"it": {"path": "c.csv", **keys}})
    return basis.curves["it"], warnings


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_gives_spot_rates_by_term(layout):
    curve, warnings = read(LAYOUTS[layout])
    assert (curve.kind, curve.rates, warnings) == ("spot", SPOT, [])
    assert (curve.record["source"], len(curve.record["sha256"])) == ("c.csv", 64)


def test_a_curve_is_picked_like_a_mortality_table():
    long = lines(
        ["currency,term,rate", *([name, t, r * k] for k, name in enumerate("EU") for t, r in enumerate(SPOT, 1))]
    )
    assert read(long, label="U")[0].rates == SPOT
    assert read("term,flat,other\n1,3,0.1\n2,3,0.2", column="flat", per=100)[0].rates == (0.03, 0.03)


def test_discount_factors_are_log_linear_between_terms():
    curve, _ = read("term,rate\n2,0.02\n4,0.03\n30,0.04")
    factors = np.exp(curve.logs[:5])
    assert factors == pytest.approx([1, 1.02**-1, 1.02**-2, (1.02**-2 * 1.03**-4) ** 0.5, 1.03**-4], rel=1e-14)
    assert (len(curve.rates), curve.rates[-1]) == (30, 0.04)
    assert "27 missing terms are interpolated" in curve.record["read_as"]


@pytest.mark.parametrize(
    ("content", "kind", "expected"),
    [
        ("year,zero_spot\n0,0\n1,0.01\n2,0.02", "segments", ("segments", (0, 0.01, 0.02))),
        ("year,zero_spot\n0,0\n1,0.01\n2,0.02", "spot", ("spot", (0.01, 0.02))),
        ("year,rate\n0,0.01\n2,0.02", "segments", ("segments", (0.01, 0.01, 0.02))),
        ("policy year,rate\n1-2,0.01\n3+,0.02", "segments", ("segments", (0.01, 0.01, 0.02))),
        ("term,forward\n1,0.01\n2,0.02", "forward", ("forward", (0.01, 0.02))),
        ("t,forward\n0,0.01\n1,0.02", "forward", ("forward", (0.01, 0.02))),
        ("term,DF\n0,1\n1,0.8\n2,0.64", "discount_factors", ("spot", (0.25, 0.25))),
    ],
)
def test_kind_says_what_the_figures_are(content, kind, expected):
    curve, warnings = read(content, kind=kind)
    assert (curve.kind, curve.rates, warnings) == (expected[0], pytest.approx(expected[1], rel=1e-14), [])
    with pytest.raises(BadInput, match=f'kind = "{kind}"'):
        read(content)


@pytest.mark.parametrize(
    ("content", "keys", "told"),
    [
        ("term,rate\n1,3.5\n2,3.6", {}, "row 3, term 2: 3.6 would mean 360 %. Add per = 100"),
        ("term,rate\n1,3.5\n2,3.6", {"per": 1}, "would mean 350 %"),
        ("term,rate\n1,0.1\n2,0.5", {}, "per = 100 if the figures are percentages, or per = 1"),
        ("term,rate\n1,-0.58\n2,0.1", {}, "per = 100"),
        ("term,rate (%)\n1,0.035\n2,0.036", {}, "per = 1 if they are fractions"),
        ("term,rate\n1,1%\n2,0.1", {}, "no % or ‰ sign"),
        ("term,rate\n1,1%\n2,2%", {"per": 100}, "Remove `per`"),
        ("term,value\n1,0.97\n2,0.94", {}, 'kind = "discount_factors"'),
        ("term,rate\n1,0.03\n2,0.03", {"kind": "discount_factors"}, "not a discount factor"),
        ("term,par yield\n1,0.03\n2,0.03", {}, "par yields"),
        ("Continuously compounded\nterm,spot\n1,0.03\n2,0.03", {}, "not compounded yearly"),
        ("Forward rates\nterm,Euro\n1,0.03\n2,0.03", {}, 'kind = "forward"'),
        ("term,forward\n1,0.01\n3,0.02", {"kind": "forward"}, "nothing says what holds between"),
        ("term,forward\n2,0.01\n3,0.02", {"kind": "forward"}, "start at 0 or 1"),
        ("term,rate\n1,0.01\n1,0.02", {}, "duplicate term 1"),
        ("term,rate\n1,0.01\n2,\n3,0.02", {}, "term 2 has no figure"),
        ("term,rate\n0.5,0.01\n1,0.01\n2,0.02", {}, "'0.5' is not a whole term"),
        ("term,rate\n6,0.01\n12,0.01\n24,0.02\n60,0.02", {}, "run like months"),
        ("term,rate\nmonths,p.a.\n1,0.01\n2,0.01", {}, "each whole year"),
        ("year,rate\n0,\n1,0.01\n2,0.01", {"kind": "segments"}, "year 0 has no figure"),
        ("term,rate\n1-5,0.01\n6-10,0.02", {}, "range of terms"),
        ("term,EUR,USD\n1,0.01,0.02\n2,0.01,0.02", {}, "2 tables match"),
        (lines(["Monat,Zins", *([n, 0.01] for n in range(1, 9))]), {}, "each whole year"),
        (lines(["term (months),rate", *([n, 0.01] for n in range(1, 9))]), {}, "no table by term"),
        (lines(["age,qx", *([n, 0.01] for n in range(1, 9))]), {}, "runs by term"),
    ],
)
def test_faults_of_a_file(content, keys, told):
    with pytest.raises(BadInput, match=r"^curves\.it: c\.csv: ") as caught:
        read(content, **keys)
    assert told in str(caught.value)


@pytest.mark.parametrize(
    ("content", "keys", "told"),
    [
        ("tenor,rate\n6M,0.01\n1Y,0.01\n18M,0.01\n2Y,0.02", {}, "left out: 6M, 18M"),
        ("term,rate\n1,0.01\n2,0.02\n3,", {}, "only for terms 1 to 2"),
        ("term,forward\n1,0.01\n2,0.02", {"kind": "spot"}, "headed as one-year forward rates"),
    ],
)
def test_doubts_are_warned_of(content, keys, told):
    curve, (warning,) = read(content, **keys)
    assert (curve.rates, warning.startswith("curves.it: "), told in warning) == ((0.01, 0.02), True, True)


def test_a_shift_keeps_the_kind_in_any_order_of_sections():
    sections = {
        "c": {"of": "b", "shift": "-0.5%"},
        "b": {"of": "a", "shift": "1%"},
        "a": {"segments": {"0": "2%", "2": "6%"}},
    }
    curves = basis_of(curves=sections)[0].curves
    assert list(curves) == ["c", "b", "a"]
    assert (curves["c"].kind, curves["c"].rates) == ("segments", (0.025, 0.025, 0.065))
    assert curves["b"].record["read_as"] == "its segment rates plus 1 %"


@pytest.mark.parametrize(
    ("curves", "told"),
    [
        ({"a": {"of": "b"}, "b": {"of": "a"}}, r"made from itself \(a from b from a\)"),
        ({"a": {"of": "a"}}, "made from itself"),
        ({"a": {"of": "eur"}, "euro": {"spot": 0.01}}, 'curves.a.of: there is no .*Did you mean "euro"'),
        ({"a": {"of": "b", "shift": "-60%"}, "b": {"spot": "-50%"}}, "-110 %"),
        ({"a": {"spot": 0.01, "shift": "1%"}}, "`shift` has no meaning beside `spot`"),
        ({"a": {"forward": 0.01, "per": 100}}, "`per` has no meaning"),
        ({"a": {"of": "b", "kind": "spot"}}, "`kind` has no meaning"),
        ({"a": {"path": "c", "soa": 1}}, "`soa` has no meaning"),
    ],
)
def test_faults_of_a_section(curves, told):
    with pytest.raises(ValueError, match=told):
        basis_of(curves=curves)


@pytest.mark.parametrize("line", ["spot = [0.01, 0.5]", "segments = { 0 = 0.5 }", "shift = 0.5"])
def test_a_bare_rate_like_a_percentage_is_warned_of(line):
    (warning,) = number_warnings(Book(name="b"), as_file(f"[curves.a]\n{line}"))
    assert "0.5 is taken as 50 %" in warning


@needs_public_files
def test_published_curves():
    eiopa = {"path": "files/EIOPA_RFR_20211231_Term_Structures.xlsx", "sheet": "RFR_spot_no_VA", "column": "Euro"}
    lifelib = {"path": "basic_term/disc_rate_ann.csv"}
    basis, warnings = basis_of(folder=PUBLIC, curves={"euro": eiopa, "lifelib": lifelib | {"kind": "segments"}})
    euro, segments = basis.curves.values()
    assert (euro.rates[0], len(euro.rates), segments.rates[:2], warnings) == (-0.00585, 150, (0, 0.00555), [])
    with pytest.raises(BadInput, match='kind = "segments"'):
        basis_of(folder=PUBLIC, curves={"lifelib": lifelib})
