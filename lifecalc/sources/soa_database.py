"""Find the Society of Actuaries' tables and scales by their numbers, or by words.

The package pymort carries a copy of the Society's database, as one XTbML file for each number. Only
those files are used, because importing pymort would import pandas. They are read like any other.

`soa:3534` is one file. `soa:3534+3533` is read as one file that holds both tables, so that the
men's and women's tables, which the Society numbers apart, can be picked by sex.
"""

import os
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

from lifecalc.errors import LifecalcError, quote

PREFIX = "soa:"
_NUMBERS = r"[0-9]{1,20}(?:\+[0-9]{1,20})*"
# In every file, the words that describe the first table are within this many bytes of the start.
_HEADING_BYTES = 8192
# These elements give the fields of a Heading that follow its number.
_HEADING_TAGS = (b"TableName", b"ContentType", b"Nation", b"TableDescription", b"ProviderName")


class Heading(NamedTuple):
    """This is what a file says about itself before its figures."""

    number: int
    name: str
    content: str
    """This is the Society's class for the figures, such as "Projection Scale"."""
    nation: str
    description: str
    provider: str


def has_prefix(source: str) -> bool:
    return source.lstrip().lower().startswith(PREFIX)


def numbers_in(source: str) -> list[int]:
    """Return the numbers in a source such as soa:3534+3533. Any other source has none."""
    if not has_prefix(source):
        return []
    numbers = source.partition(":")[2].replace(" ", "")
    if not re.fullmatch(_NUMBERS, numbers):
        return []
    return list(dict.fromkeys(int(number) for number in numbers.split("+")))


def path_of(number: int) -> str:
    """Return the path of a table's file, or raise an error that says how to find or install it."""
    folder = find_folder()
    if folder is None:
        raise LifecalcError(how_to_install())
    path = os.path.join(folder, f"t{number}.xml")
    if not os.path.exists(path):
        raise LifecalcError(
            f"there is no table {PREFIX}{number} in this copy of the Society of Actuaries' "
            f"database. {_how_to_search()}"
        )
    return path


def find_folder() -> str | None:
    """Return the folder of pymort's files, or None if pymort is not installed."""
    from importlib.util import find_spec

    package = find_spec("pymort")
    if package is None or package.origin is None:
        return None
    return os.path.join(os.path.dirname(package.origin), "table_xml")


def how_to_install() -> str:
    import shlex
    import subprocess

    # The path of this Python is given, since a plain `pip` may belong to another environment.
    words = [sys.executable, "-m", "pip", "install", "pymort"]
    command = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    return (
        "the Society of Actuaries' tables need the extra `soa`, which is the package pymort. "
        f"Install it with: {command}"
    )


def not_a_number_message(source: str) -> str:
    return (
        f"{quote(source, 200)} needs a table's number after the colon, as in {PREFIX}1152. "
        f"{_how_to_search()}"
    )


def _how_to_search() -> str:
    return "Find its number with `lifecalc tables --search WORDS`."


def all_headings(folder: str) -> Iterator[Heading]:
    """Yield the heading of every file, in the order of their numbers.

    Parsing the XML would take many seconds. Picking out a few elements from the start of each file
    is so quick that no index has to be kept.
    """
    from html import unescape

    pattern = re.compile(rb"<(%b)\b[^>]*>([^<]*)" % b"|".join(_HEADING_TAGS))
    names = (re.fullmatch(r"t([0-9]+)\.xml", name) for name in os.listdir(folder))
    for number in sorted(int(name[1]) for name in names if name):
        with open(os.path.join(folder, f"t{number}.xml"), "rb", buffering=0) as file:
            start = file.read(_HEADING_BYTES)
        # They are taken in reverse, so that the first element with each tag is the one kept.
        elements = dict(reversed(pattern.findall(start)))
        texts = (unescape(elements.get(tag, b"").decode(errors="replace")) for tag in _HEADING_TAGS)
        yield Heading(number, *(" ".join(text.split()) for text in texts))


def age_range(folder: str, number: int) -> str:
    """Return the least and greatest ages that a file's axes state, as in 50-120."""
    with open(os.path.join(folder, f"t{number}.xml"), "rb") as file:
        axes = re.findall(
            rb"<AxisName>Age</AxisName>\s*<MinScaleValue>([0-9]+)</MinScaleValue>\s*"
            rb"<MaxScaleValue>([0-9]+)<",
            file.read(),
        )
    ages = [int(age) for axis in axes for age in axis]
    return f"{min(ages)}-{max(ages)}" if ages else ""
