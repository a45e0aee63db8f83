"""Translates what a release says of itself. It is stored in English, whatever the book's locale."""

import re
from functools import cache

from .catalogue import N_
from .display import Display

# The first that fits is taken, and what stands in its gaps is translated in turn.
SENTENCES = (
    N_("The table ends at age {age}: {reason}."),
    N_("Each entry age is closed alike. That of {entry} ends at age {age}: {reason}."),
    N_("its death rate is 1"),
    N_("its death rate is 1, so the {share} % who are still alive die in that year"),
    N_("it has no death rate, so the {share} % who are still alive die in that year"),
    N_("A blend of {parts}"),
    N_("{first}) and {share} % {others}"),
    N_("{first}, then from age {age} {second}"),
    N_("the weighted mean of their death rates at each age"),
    N_("Ages {first} to {last} follow a Kannisto curve fitted to ages {low} to {high}: {formula}."),
    N_("Rates are multiplied by {scale}, up to 1; a rate of 1 stays."),
    N_("Rates are read at age {shift}."),
    N_("Each age is an age at selection, with up to {years} select years before the ultimate rates."),
    N_("Beyond its last age, {age}, {table} counts with a rate of 1."),
    N_("The blend starts at age {age}, the first that all its tables have."),
    N_(
        "Rates are improved as {formula} from {year}, for lives {lives}. "
        "The scale covers {covered}; beyond them its nearest rate holds."
    ),
    N_("born in {year}"),
    N_("at their entry age in {year}"),
    N_("ages {first} to {last} and years {first_year} to {last_year}"),
    N_("ages {first} to {last}"),
    N_("Entry ages end at {age}, as those of {table} do."),
    N_("the death rates of {first} below age {age}, and those of {second} from it on"),
    N_("the book"),
    N_("The plan's axis {name}"),
    # Why a cell is left out
    N_("a payment date is already past"),
    N_("every benefit has ended"),
    N_("entry at or after the last contribution date"),
    N_("the contributions end before they start"),
    N_("no one is alive at that age"),
    N_("no one lives to pay an instalment"),
    N_("the fixed contribution is worth more than the benefits"),
    N_("the entry payment is more than the benefits are worth"),
    N_("`only` does not hold"),
)
DECIMAL = re.compile(r"[0-9]+\.[0-9]+(?= %|$)")


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {one: re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(one))) for one in SENTENCES}


def stored_sentence(display: Display, text: str) -> str:
    """What no catalogue knows stays as it is."""
    if number := DECIMAL.match(text):
        text = number[0].replace(".", display.marks.decimal) + text[number.end() :]
    for sentence, pattern in _patterns().items() if display.language != "en" else ():
        if found := pattern.fullmatch(text):
            gaps = {name: stored_sentence(display, gap) for name, gap in found.groupdict().items()}
            return display.gettext(sentence, **gaps)
    return text
