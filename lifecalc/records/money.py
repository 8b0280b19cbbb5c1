"""Amounts of money as plain numbers."""

import polars as pl

_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|HKD|SGD|INR|ZAR|SEK|NOK|DKK|PLN|CZK|BRL|MXN"
CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?)"
_SIGNED = r"^\(.*\)$|[0-9] ?-$"


def are_dressed(texts: pl.Series) -> pl.Series:
    return texts.str.contains(rf"{CURRENCY}|^\s*\(|[0-9] ?-\s*$")


def undressed(texts: pl.Series) -> pl.Series:
    """Without a currency, and with a minus for brackets or for a minus at the end."""
    if not are_dressed(texts).any():
        return texts
    cell = pl.col("cell").str.strip_chars()
    bare = cell.str.replace(rf"^([-+−(]?)\s*{CURRENCY}\s*|\s*{CURRENCY}(\)?)$", "${1}${2}")
    # The accounting format writes nothing owed as a currency and a dash.
    bare = pl.when(bare.is_in(["-", "–", "-??"]) & (bare != cell)).then(pl.lit("0")).otherwise(bare)
    frame = pl.DataFrame({"cell": texts}).select(bare.alias("cell"))
    if not frame["cell"].str.contains(_SIGNED).any():
        return frame["cell"]
    cell = pl.col("cell")
    inside = cell.str.replace(r"^\(\s*(.*?)\s*\)$|^(.*?) ?-$", "-${1}${2}")
    return frame.select(pl.when(cell.str.contains(_SIGNED)).then(inside).otherwise(cell))["cell"]


def currencies_in(texts: pl.Series) -> set[str]:
    return set(texts.str.extract(f"({CURRENCY})").drop_nulls().unique())
