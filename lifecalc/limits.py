"""Limits on input, each far above real use. Past one, lifecalc refuses and names it."""

from lifecalc.errors import LifecalcError

FILE_BYTES = 32 * 2**20
UNPACKED_WORKBOOK_BYTES = 128 * 2**20
FILE_CELLS = 5_000_000
FILE_ROWS = 300_000
LINE_LENGTH = 100_000
NESTING = 20
XML_TAGS = 1_000_000
FILE_COLUMNS = 2_000
TABLE_ROWS = 100_000
TABLE_AGE = 1_000_000
SCATTERED_CELLS = 2_000
TABLES_WITHIN_TABLES = 8
TABLE_STEPS = 50
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
CELL_LENGTH = 32_767
CURVE_TERMS = 5_000
RESULT_ROWS = 1_000_000
EXPLAINED_ROWS = 200
FORMULA_LENGTH = 10_000
FORMULA_DEPTH = 100
FORMULA_PIECES = 300_000
SERIES_TERMS = 10_000_000
TERMS = 1_000_000
LIFETIME_PIECES = 100_000
RANDOM_VARIABLES = 5_000
UNKNOWNS = 120
FITTED_ROWS = 200
PAYMENTS = 5_000_000
PAYMENTS_A_YEAR = 10_000
MEMBER_WORKBOOK_BYTES = 128 * 2**20
MEMBER_WORKBOOK_CELLS = 10_000_000
RECORD_BYTES = 16 * 2**20


def enforce(count: float, limit: int, what: str, way_out: str = "") -> None:
    """Refuse a count past its limit. `what` reads on from the limit: 'rows in a table'."""
    if count > limit:
        raise LifecalcError(f"past the limit of {limit:,} {what}. {way_out}".rstrip())
