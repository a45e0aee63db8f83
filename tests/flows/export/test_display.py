"""`[display]`: numbers, money, dates and the catalogues."""

import random
import re
from string import Formatter

import pytest
from babel.numbers import format_decimal

from support import catalogues
from support.publishing import TINY_BOOK, publish_text
from support.site import FUND_BOOK, GERMAN
from tarifwerk.config.errors import BadInput
from tarifwerk.flows.export.catalogue import translations
from tarifwerk.flows.export.display import ENGLISH, Display, Style
from tarifwerk.flows.export.plan_words import PlanWords
from tarifwerk.flows.export.stored_sentences import stored_sentence
from tarifwerk.flows.store.release import read_release

THALERS = {"name": "th.", "parts": [["gr.", 24], ["pf.", 12]]}
LANGUAGES = [path.stem for path in catalogues.FOLDER.glob("*.po")]


@pytest.mark.parametrize("locale", ["en", "de_DE", "fr_FR", "en_IN"])
def test_numbers_are_written_as_babel_writes_them(locale):
    draw = random.Random(locale)
    for value in (round(draw.uniform(-1, 1) * 10 ** draw.randrange(12), 3) for _ in range(200)):
        assert Display(locale).number(value, 0, 3) == format_decimal(value, locale=locale)


@pytest.mark.parametrize(
    ("display", "amount", "text"),
    [
        (ENGLISH, 1234.5, "1,234.50"),
        (ENGLISH, 2.675, "2.68"),
        (ENGLISH, -0.001, "0.00"),
        (Display("de_DE", "EUR"), -1234.5, "-1.234,50 €"),
        (Display("en_US", "USD"), -1234.5, "-$1,234.50"),
        (Display(None, "CHF"), 5, "CHF 5.00"),
        (Display(None, {"name": "th.", "parts": [["gr.", 72]]}), 12 + 47 / 72, "12 th. 47 gr."),
        (Display("de", THALERS), 1200 + 5 / 24 + 3.5 / 288, "1.200 th. 5 gr. 3,5 pf."),
        (Display(None, THALERS), -0.99999999, "-1 th."),
        (Display(None, THALERS), -1e-9, "0 th."),
    ],
)
def test_money(display, amount, text):
    assert display.value(Style("money", 2), amount).replace("\xa0", " ") == text


def test_nearly_none_and_nearly_all_do_not_read_as_none_and_all():
    shown = [ENGLISH.value(Style("percent", 1), share) for share in (0.0, 1e-17, 0.0002, 0.44, 0.9996)]
    assert shown == ["0.0 %", "0.0 %", "0.02 %", "44.0 %", "99.96 %"]


def test_a_locale_without_a_catalogue_has_its_own_dates_and_english_words():
    french = Display("fr_FR")
    assert (french.day("1779-01-31"), french.gettext("Basis"), french.language) == ("31 janvier 1779", "Basis", "en")


@pytest.mark.parametrize(
    ("end", "years", "months", "words"),
    [
        ("start", 3, 0, "from the fourth year"),
        ("until", 3, 0, "until the end of the third year"),
        ("start", 20, 0, "from the 21st year"),
        ("at", 12, 0, "at the end of the 12th year"),
        ("at", 0, 0, "at entry"),
        ("start", 1, 6, "from one year and 6 months after entry"),
    ],
)
def test_policy_years_in_plain_words(end, years, months, words):
    assert PlanWords(ENGLISH, {}).date(end, "year", years, months) == words


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_catalogue_has_every_message_with_its_gaps(language):
    def gaps(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name is not None}

    assert (catalogues.FOLDER / f"{language}.po").read_bytes() == catalogues.updated(language), "run `make catalogues`"
    assert {text: gaps(own) for text, own in translations(language).items()} == {
        text: gaps(text) for text in catalogues.messages()
    }


def test_what_a_release_says_of_its_tables_is_translated(tmp_path):
    sections = (
        "[mortality.old]\nsoa = 639\nextend_to = 110\nscale = 0.9\nage_shift = 1\n[mortality.short]\nsoa = 640\n"
        "[mortality.both]\nblend = { old = 0.5, short = 0.5 }\n[mortality.better]\nsoa = 640\n"
        "improvement = { soa = 2583, base_year = 2000, birth_year = 1960 }\n"
    )
    records = read_release(publish_text(tmp_path, FUND_BOOK + sections).path).manifest.mortality
    texts = [text for record in records.values() for text in (*record["adjustments"], record["closing"])]
    for text in [*texts, records["both"]["source"]]:
        assert not re.search(r"\b(the|and|are|ages?|\d+\.\d+ %)\b", stored_sentence(Display("de"), text)), text


def test_display_changes_no_table(tmp_path):
    first, second = (read_release(publish_text(tmp_path / str(len(own)), FUND_BOOK + own).path) for own in ("", GERMAN))
    assert first.table_files == second.table_files


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('locale = "deutsch"', "display.locale: there is no locale 'deutsch'. Write one such as \"de_DE\""),
        ('locale = "../de"', "there is no locale"),
        ('currency = "€"', "is no currency code"),
        ("currency = 5", "display.currency"),
        ('currency = { name = "th.", parts = ["gr.", 72] }', "give each smaller coin"),
        ('currency = { name = "th.", parts = [["gr.", 0]] }', "give each smaller coin"),
        ('x = "a\\u0000b"', "display.x: .* is not a name"),
    ],
)
def test_refusals(tmp_path, line, words):
    with pytest.raises(BadInput, match=words):
        publish_text(tmp_path, f"{TINY_BOOK}[display]\n{line}")
