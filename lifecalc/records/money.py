"""Turn amounts of money such as "£1,200", "(350.00)" or "350- EUR" into plain numbers."""

import polars as pl

_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|HKD|SGD|INR|ZAR|SEK|NOK|DKK|PLN|CZK|BRL|MXN"
# \p{Sc} is any currency sign, and letters may come before it, as in US$.
CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES}|kr\.?|zł|Kč|Fr\.|Rs\.?)"
_LOOKS_LIKE_MONEY = rf"{CURRENCY}|^\s*\(|[0-9] ?-\s*$"
# The two groups keep a sign or a bracket that stands outside the currency.
_CURRENCY_AT_EITHER_END = rf"^([-+−(]?)\s*{CURRENCY}\s*|\s*{CURRENCY}(\)?)$"
# Accountants write a negative amount in brackets, or with a minus at the end.
_NEGATIVE = r"^\(.*\)$|[0-9] ?-$"
_AMOUNT_IN_NEGATIVE = r"^\(\s*(.*?)\s*\)$|^(.*?) ?-$"
# A spreadsheet's accounting format writes zero as a currency followed by one of these.
_DASHES_FOR_ZERO = ["-", "–", "-??"]


def strip_money_format(texts: pl.Series) -> pl.Series:
    """Remove any currency, and write a negative amount with a minus in front."""
    if not texts.str.contains(_LOOKS_LIKE_MONEY).any():
        return texts
    cell = pl.col("cell")
    trimmed = cell.str.strip_chars()
    amount = trimmed.str.replace(_CURRENCY_AT_EITHER_END, "${1}${2}")
    is_zero = amount.is_in(_DASHES_FOR_ZERO) & (amount != trimmed)
    frame = pl.DataFrame({"cell": texts})
    frame = frame.select(cell=pl.when(is_zero).then(pl.lit("0")).otherwise(amount))
    if frame["cell"].str.contains(_NEGATIVE).any():
        negated = cell.str.replace(_AMOUNT_IN_NEGATIVE, "-${1}${2}")
        frame = frame.select(pl.when(cell.str.contains(_NEGATIVE)).then(negated).otherwise(cell))
    return frame["cell"]


def currencies_in(texts: pl.Series) -> set[str]:
    return set(texts.str.extract(f"({CURRENCY})").drop_nulls().unique())
