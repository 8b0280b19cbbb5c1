"""Each identity of a life table is tested directly, on complete and on abridged tables.

The figures come from Makeham's law, with the years lived found by numerical integration. So they
owe nothing to the approximations that the identities make.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import lifecalc
from lifecalc.readers.interpret import identities
from lifecalc.readers.raw import Column
from lifecalc.readers.vocabulary import IGNORED
from tests.support import close_to

AGES = {
    "single years": tuple(range(40, 91)),
    "five years": tuple(range(40, 91, 5)),
    "mixed widths": (50, 51, 55, 60, 62, 65, 70, 73, 80, 85),
}
ABRIDGED = ["five years", "mixed widths"]
QUANTITIES = ["qx", "px", "mx", "dx", "Lx", "Tx", "ex"]
LAST_AGE = 130

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def survivors(age):
    return 100_000 * np.exp(-0.0005 * age - 0.00004 / 0.09 * np.expm1(0.09 * age))


@cache
def life_table(layout):
    """Return every column of the table. Its last row is the open group."""
    ages = np.array(AGES[layout], dtype=float)
    lx = survivors(ages)
    dx = lx - survivors(np.append(ages[1:], LAST_AGE))
    lived = np.array([quad(survivors, a, b)[0] for a, b in pairwise([*ages, LAST_AGE])])
    to_live = np.array([quad(survivors, age, LAST_AGE)[0] for age in ages])
    birthdays = np.array([survivors(np.arange(age + 1, LAST_AGE)).sum() for age in ages])
    return {
        "age": ages,
        "n": np.diff(ages, append=np.nan),
        "lx": lx,
        "dx": dx,
        "qx": dx / lx,
        "px": 1 - dx / lx,
        "mx": dx / lived,
        "Lx": lived,
        "Tx": to_live,
        "ex": to_live / lx,
        "ex_curtate": birthdays / lx,
    }


def survival(layout, anchor):
    table = life_table(layout)
    column = Column.exact(table[anchor])
    if anchor == "lx":
        return identities.survival_from_lx(table["age"], column)
    return identities.survival_from_rates(table["age"], column, anchor, 1)


def fits(layout, values, anchor="lx"):
    """Return the fit for each quantity that a column of exact values could be."""
    column = values[:, None]
    found = identities.find_fits(survival(layout, anchor), column, np.zeros_like(column))
    return {fit.quantity: fit for fit in found}


@pytest.mark.parametrize("anchor", ["lx", "qx", "px", "mx"])
@pytest.mark.parametrize("layout", AGES)
def test_an_anchor_gives_each_rows_width_and_chance_of_dying(layout, anchor):
    table, found = life_table(layout), survival(layout, anchor)
    assert found.n[:-1, 0] == close_to(table["n"][:-1])
    # A central rate fixes q only under an assumption, which is good to about 2% here.
    assert found.q[:-1, 0] == close_to(table["qx"][:-1], rel=0.02 if anchor == "mx" else 1e-9)


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize(
    ("layout", "anchor"),
    [*((layout, "lx") for layout in AGES), ("single years", "qx"), ("five years", "qx")],
)
def test_each_column_fits_its_own_identity_best(layout, anchor, quantity):
    found = fits(layout, life_table(layout)[quantity], anchor)
    assert max(found.values(), key=lambda fit: fit.score).quantity == quantity
    assert found[quantity].unit == 1


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_beside_a_rate_a_column_of_mixed_widths_is_never_taken_for_another(quantity):
    found = fits("mixed widths", life_table("mixed widths")[quantity], "qx")
    assert set(found) <= {quantity}
    # Without survivors, the test of years lived needs neighbouring rows of about the same width.
    if quantity not in ("Lx", "Tx"):
        assert quantity in found


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("layout", AGES)
def test_beside_the_survivors_nearly_every_closed_row_is_decisive(layout, quantity):
    table = life_table(layout)
    closed_rows = table["age"].size - 1
    assert closed_rows - 2 <= fits(layout, table[quantity])[quantity].rows <= closed_rows


@pytest.mark.parametrize("layout", ABRIDGED)
def test_figures_that_take_every_row_as_one_year_do_not_fit(layout):
    table = life_table(layout)
    lived = table["Lx"] / np.nan_to_num(table["n"], nan=1)
    to_live = np.cumsum(lived[::-1])[::-1]
    wrong = {"Lx": lived, "Tx": to_live, "ex": to_live / table["lx"], "mx": table["dx"] / lived}
    assert [q for q, values in wrong.items() if q in fits(layout, values)] == []


@pytest.mark.parametrize("layout", AGES)
def test_the_curtate_expectation_is_recognised_only_at_single_years(layout):
    found = fits(layout, life_table(layout)["ex_curtate"])
    assert ("ex_curtate" in found) == (layout == "single years")


@pytest.mark.parametrize(("share_of_row", "is_accepted"), [(0.3, True), (0.7, True), (0.9, False)])
@pytest.mark.parametrize("quantity", ["Lx", "Tx", "ex", "mx"])
def test_deaths_in_an_age_group_may_fall_somewhat_off_its_middle(
    quantity, share_of_row, is_accepted
):
    table = life_table("five years")
    lived = 5 * (table["lx"] - (1 - share_of_row) * table["dx"])
    to_live = np.cumsum(lived[::-1])[::-1]
    columns = {"Lx": lived, "Tx": to_live, "ex": to_live / table["lx"], "mx": table["dx"] / lived}
    assert (quantity in fits("five years", columns[quantity])) == is_accepted


def test_the_curtate_recursion_means_nothing_for_age_groups():
    lx = life_table("five years")["lx"]
    later_rows_reached = np.cumsum(lx[::-1])[::-1] / lx - 1
    assert "ex_curtate" not in fits("five years", later_rows_reached)


def with_rounding(values, rounding):
    return Column(values, np.full(values.size, rounding))


@pytest.mark.parametrize("quantity", ["Lx", "Tx"])
def test_rounding_in_the_survivors_counts_for_every_year_of_a_group(quantity):
    table = life_table("five years")
    anchor = identities.survival_from_lx(table["age"], with_rounding(table["lx"], 50))
    # Deaths fall as late in the row as is allowed, and 40 lives were rounded away.
    lived = 5 * (table["lx"] + 40 - table["dx"] / 4)
    values = lived if quantity == "Lx" else np.cumsum(lived[::-1])[::-1]
    assert identities.fit_as(quantity, anchor, Column.exact(values)).rows == 10


def test_rounding_in_a_central_rate_counts_for_every_year_of_a_group():
    table = life_table("five years")
    mx = with_rounding(table["mx"] + 0.0004, 0.0005)
    anchor = identities.survival_from_rates(table["age"], mx, "mx", 1)
    assert (np.abs(anchor.q[:, 0] - table["qx"]) <= anchor.q_error[:, 0])[:-1].all()


@pytest.mark.parametrize(("error_in_mx", "is_accepted"), [(0.0001, True), (0.0004, False)])
def test_rounding_in_a_groups_qx_is_spread_over_its_years(error_in_mx, is_accepted):
    table = life_table("five years")
    anchor = identities.survival_from_rates(
        table["age"], with_rounding(table["qx"], 0.0005), "qx", 1
    )
    fit = identities.fit_as("mx", anchor, Column.exact(table["mx"] + error_in_mx))
    assert (fit is not None) == is_accepted


def test_an_expectation_in_whole_years_is_decisive_for_age_groups():
    ex = with_rounding(life_table("five years")["ex"].round(), 0.5)
    assert identities.fit_as("ex", survival("five years", "lx"), ex) is not None


def test_a_total_of_years_is_decisive_even_in_the_oldest_closed_group():
    assert fits("five years", life_table("five years")["Tx"])["Tx"].rows == 10


@pytest.mark.parametrize("layout", AGES)
def test_a_survival_ratio_is_recognised_and_is_not_px(layout):
    # Publishers work the ratio out from their own Lx, which is usually the trapezium rule.
    lx, n = life_table(layout)["lx"], life_table(layout)["n"]
    lived = n * (lx + np.append(lx[1:], np.nan)) / 2
    assert set(fits(layout, np.append(lived[1:], np.nan) / lived)) == {IGNORED}


@pytest.mark.parametrize("unit", [100, 1000, 100_000])
@pytest.mark.parametrize("quantity", ["qx", "px", "mx"])
def test_the_unit_of_a_rate_is_found(quantity, unit):
    assert fits("five years", unit * life_table("five years")[quantity])[quantity].unit == unit


@pytest.mark.parametrize("layout", ABRIDGED)
def test_an_abridged_table_with_unknown_headers_is_read_by_its_identities(layout, write):
    table, order = life_table(layout), ["ex", "dx", "mx", "Tx", "lx", "qx", "Lx"]
    rows = zip(table["age"], *(table[quantity] for quantity in order), strict=True)
    lines = [",".join(f"{value:.8g}" for value in row) for row in rows]
    path = write("\n".join(["age,c1,c2,c3,c4,c5,c6,c7", *lines]))
    assert list(lifecalc.list_tables(path, why=True)["read_as"]) == ["age", *order]
