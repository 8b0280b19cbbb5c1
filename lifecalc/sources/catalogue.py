"""List the tables that have a name, and search them by the words that describe them."""

import re
from typing import NamedTuple

from lifecalc.core.remarks import note
from lifecalc.sources import bundled, soa_database


class Listing(NamedTuple):
    name: str
    ages: str
    description: str
    source: str


def bundled_listing(name: str) -> Listing:
    entry = bundled.index()[name]
    return Listing(name, entry["ages"], entry["description"], entry["source"])


def search_tables(words: str) -> list[Listing]:
    """Return the bundled and SOA tables whose names and descriptions hold all of these words."""
    patterns = [_pattern_for(word) for word in words.split() if re.search(r"\w", word)]

    def has_all_words(*texts: str) -> bool:
        text = " ".join(texts)
        return all(pattern.search(text) for pattern in patterns)

    listings = map(bundled_listing, bundled.index())
    found = [one for one in listings if has_all_words(one.name, one.description, one.source)]
    folder = soa_database.find_folder()
    if folder is None:
        note(f"only the bundled tables were searched, because {soa_database.how_to_install()}")
        return found

    # A table that has the words only in its long description is less likely to be the one meant.
    found_by_long_description: list[Listing] = []
    for heading in soa_database.all_headings(folder):
        name = f"{soa_database.PREFIX}{heading.number}"
        summary = "; ".join(filter(None, [heading.name, heading.content, heading.nation]))
        if has_all_words(name, summary):
            group, description = found, summary
        elif has_all_words(name, summary, heading.description):
            group, description = found_by_long_description, f"{summary}; {heading.description}"
        else:
            continue
        ages = soa_database.age_range(folder, heading.number)
        group.append(Listing(name, ages, description, heading.provider))
    return found + found_by_long_description


def _pattern_for(word: str) -> re.Pattern[str]:
    """Return a pattern that finds a word, or a longer one that starts with it.

    So "male" finds "Males" but not "Female". Punctuation may differ: "rp2014" finds "RP-2014", and
    "nonsmoker" finds "Non-Smoker". A number may follow letters, as 92 does in "AM92".
    """
    characters = re.findall(r"\w", word)
    start = r"(?<![0-9])" if characters[0].isdecimal() else r"(?<![^\W\d])"
    return re.compile(start + r"\W?".join(characters), re.IGNORECASE)
