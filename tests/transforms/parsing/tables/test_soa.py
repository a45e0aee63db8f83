import re

import pytest

from support.table_files import load, rates, refusal
from tarifwerk.flows.runtime.files import InputFolder
from tarifwerk.flows.runtime.soa import search


def xml(number):
    return InputFolder(None).soa(number).content.decode("utf-8-sig")


def path(table, entry_age):
    return table.path_from(entry_age)["qx"].to_list()


def test_a_table_is_recorded_with_its_title_and_hash():
    table = load(soa=2585)
    assert path(table, 65)[0] == 0.008106
    assert "2012 IAM Period Table" in table.record["source"]
    assert table.record["sha256"] == InputFolder(None).soa(2585).sha256
    assert (table.record["first_age"], table.record["last_age"]) == (0, 120)


@pytest.mark.parametrize(
    ("number", "reason"),
    [
        (999_999, "no SOA table 999999"),
        (2583, "improvement scale"),
        (47, "Selection Factors"),
        (703, "ADB"),
        (950, "Remarriage"),
        (3139, "Factoring out"),
        (2965, "abridged"),
        (2718, "survivors cannot rise"),
        (2153, "no rates by age alone"),
        (1501, "year = 1900"),
        (3125, "Healthy Annuitant"),
    ],
)
def test_what_is_no_single_mortality_table_is_refused_with_the_reason(number, reason):
    assert reason in refusal(soa=number)


def test_parts_years_and_survivors():
    assert path(load(soa=3125, label="healthy annuitant"), 50)[0] == 0.004064
    assert rates(soa=1501, year=1900)[0] == 0.145957
    assert load(soa=2827).rates.select("age", "lx").row(0) == (3, 1000)
    assert rates(soa=1577, year=2000)[0] == pytest.approx(1 - 0.99741)
    assert load(soa=2921, interpolate="constant_force").tracks["survivors"][25] == pytest.approx(631_122)


def test_select_rates_run_into_the_ultimate_rates():
    am92 = load(soa=2360, select=True)
    assert path(am92, 50)[:3] == [0.001971, 0.002732, 0.003152]
    assert am92.ages == list(range(17, 90))
    assert path(load(soa=811, select=True), 20)[:2] == [0.0007, 0.00117]
    assert load(soa=1447, select=True).rates["path"].n_unique() > 50


@pytest.mark.parametrize("number", [*range(2319, 2331), 2332, *range(2360, 2364), *range(2370, 2374)])
def test_british_select_rates_rise_to_the_ultimate_and_stay_below(number):
    select, ultimate = load(soa=number, select=True), load(soa=number)
    for age in range(61, 70):
        ratios = [own / full for own, full in zip(path(select, age)[:6], path(ultimate, age), strict=False)]
        assert ratios[0] < ratios[-1] == 1
        assert max(ratios) < 1.02


def test_zeros_that_fill_up_a_select_row_are_no_rates():
    assert path(load(soa=2012, select=True), 90)[-2:] == [0.99999, 1]


def test_the_layout_of_each_british_series_shows_in_its_figures():
    def last_select_year_over_ultimate_of_its_row(number):
        row = re.search(r'<Axis t="60">.*?</Axis>', xml(number), re.DOTALL)[0]
        return float(re.findall(r">([\d.]+)<", row)[-1]) / path(load(soa=number), 60)[0]

    # A select rate above the ultimate rate of its row belongs to a later age, so rows are ages at selection.
    assert all(last_select_year_over_ultimate_of_its_row(number) > 1 for number in (2319, 2323, 2325, 2328))
    assert all("q[x-t]+t" in xml(number) for number in (2361, 2362, 2363))
    # AM92 gives its second year at 97 % of the row's ultimate rate, and the printed q[50]+1 in row 51.
    assert last_select_year_over_ultimate_of_its_row(2360) == pytest.approx(0.967, abs=1e-3)
    assert "0.002732" in re.search(r'<Axis t="51">.*?</Axis>', xml(2360), re.DOTALL)[0]


@pytest.mark.parametrize("number", range(3601, 3605))
def test_ultimate_rates_listed_by_age_at_selection_join_the_select_rates(number):
    last_select, first_ultimate = path(load(soa=number, select=True), 50)[14:16]
    assert 1 < first_ultimate / last_select < 1.4
    assert path(load(soa=number), 65)[0] == first_ultimate


@pytest.mark.parametrize("number", [2585, 352])
def test_select_needs_select_rates_by_single_ages(number):
    assert "no select rates" in refusal(soa=number, select=True)


def test_a_downloaded_file_is_read_like_its_number_in_any_encoding():
    assert load(xml(2360).encode("utf-16"), select=True).fingerprint == load(soa=2360, select=True).fingerprint


def test_the_scaling_factor_is_a_power_of_ten():
    scaled = xml(2585).replace("<ScalingFactor>0<", "<ScalingFactor>3<")
    scaled = re.sub(r'(<Y t="\d+">)([^<]+)', lambda cell: f"{cell[1]}{float(cell[2]) * 1000:.3f}", scaled)
    assert rates(scaled) == rates(soa=2585)


def test_the_societys_csv():
    text = (
        "Table Name:,Made up\nTable Identity:,0\nContent Type:,Insured Lives Mortality\n\n"
        'Table # ,1\n"Row, Column (if applicable)->AxisName:",Age,Duration\nRow\\Column,1,2\n5,0.1,0.2\n6,0.15,0.3\n\n'
        'Table # ,2\n"Row, Column (if applicable)->AxisName:",Age\n\nRow\\Column,1\n7,0.4\n8,0.5\n'
    )
    assert rates(text) == [0.4, 0.5, 1]
    assert rates(text, select=True) == [0.1, 0.2, 0.4, 0.5, 1, 0.15, 0.3, 0.5, 1]
    assert "age 8: 1.5 lies outside" in refusal(text.replace("0.5", "1.5"))


def test_search_matches_the_starts_of_words():
    assert [number for number, _, _ in search("2012 iam MALE")] == [2581, 2585]
    assert (2583, "Projection Scale G2 – Male, ANB", "Projection Scale") in search("g2")
