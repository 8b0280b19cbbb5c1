"""The steps of the method, each on its own: reading facts, laying out a table, comparing fits."""

from math import inf, log

import numpy as np
import pytest

from lifecalc.given.ages_and_terms import find_ages_and_terms
from lifecalc.given.ages_used import AgeSpan, AgesUsed
from lifecalc.given.agreement import agreed_values, separate_solutions
from lifecalc.given.facts import Condition, parse_fact
from lifecalc.notation.program import Program
from tests.support import close_to, run


def parse(text):
    return parse_fact(text, "", Program([], []))


@pytest.mark.parametrize(
    ("text", "rounding"),
    [("A45=0.25", 0.005), ("0.250=A45", 0.0005), ("q60=1.5%", 0.0005), ("e0=70", 0), ("v=1/3", 0)],
)
def test_a_figure_may_be_off_by_half_its_last_digit(text, rounding):
    (fact,) = parse(text)
    assert fact.rounding == close_to(rounding)


@pytest.mark.parametrize("sign", ["<", "<=", ">=", "!="])
def test_an_inequality_is_a_condition(sign):
    (condition,) = parse(f"A(45,m=2) {sign} 0.3")
    assert isinstance(condition, Condition)


@pytest.mark.parametrize(
    ("text", "hazard"),
    [
        ("5p60=1", 0),
        ("d60=0", 0),
        ("q60=1", inf),
        ("l100=0", inf),
        ("q60=0.5", None),
        ("k=0", None),
    ],
)
def test_a_fact_may_say_that_none_die_or_that_all_do(text, hazard):
    assert parse(text)[0].certain_hazard == hazard


@pytest.mark.parametrize(
    ("text", "is_linear"),
    [("P*adue45/2=A45", True), ("-P+1=3*P", True), ("P*P=4", False), ("1/P=4", False)],
)
def test_linearity_in_a_name(text, is_linear):
    assert parse(text)[0].is_linear_in("P") == is_linear


@pytest.mark.parametrize(
    ("text", "ages", "terms"),
    [
        ("B*A(x+n)", "x", "n"),
        ("q(joint(x,y+t),u,defer=w)", "xy", "tuw"),
        ("adue(certain(n))*G", "", "n"),
        ("Pr(x,T<n)", "x", "n"),
        ("p(x,x)", "x", ""),
    ],
)
def test_ages_and_terms_are_known_by_where_they_are_used(text, ages, terms):
    tree = Program([], []).tree_of(text)
    assert find_ages_and_terms([tree], []) == (set(ages), set(terms))


def test_a_probability_needs_one_block_and_a_sum_needs_several():
    used = AgesUsed(ages={50, 60}, probability_spans=[AgeSpan(50, 60)])
    assert used.blocks(0, end=150, extra_blocks=0) == [(50, 60)]
    assert used.wide_rows() == [(50, 60)]

    used.summed_spans += [AgeSpan(50, 60)] * 3
    blocks = used.blocks(0, end=150, extra_blocks=0)
    assert len(blocks) >= 3
    assert [age for block in blocks for age in range(*block)] == list(range(50, 60))
    assert used.wide_rows() == []


def test_fits_agree_only_if_they_share_nine_digits():
    by_fit = [[0.3, 0.3, 1e-15], [0.3 + 2e-11, 0.3 + 1e-8, -1e-15], [0.3 + 1e-11, 0.3, 0]]
    with np.errstate(all="ignore"):
        agreed = agreed_values(np.array(by_fit), noise=1e-12)
    assert agreed == close_to([0.3, np.nan, 0], rel=0)


@pytest.mark.parametrize(
    ("values", "solutions"),
    [([9, 1, 9, 1 + 1e-12], [1, 9]), ([1, 2, 3, 3], []), ([1, 2, 3, 4, 4, 4], []), ([5, 5, 5], [])],
)
def test_only_a_few_repeated_values_are_separate_solutions(values, solutions):
    assert separate_solutions(np.array(values, dtype=float)) == solutions


def test_two_given_tables_keep_their_own_facts():
    outcome = run("eval given:e60=9,e61=9 --life w=given:e60=4,e61=4 'p(joint(60,w(60)))'")
    assert outcome["p(joint(60,w(60)))"] == close_to([0.9 * 0.8], rel=1e-9)


def test_two_given_tables_of_one_life_keep_their_own_facts():
    outcome = run("eval 'given:e50=9,e51=9#then=(given:e60=4,e61=4),from=55' q50 q60")
    assert [*outcome["q50"], *outcome["q60"]] == close_to([0.1, 0.2], rel=1e-9)


def test_an_error_names_the_life_whose_given_table_it_is_about():
    assert "given: (w) has no select" in run("eval sult --life w=given:e60=4 'q(w([60]))'").err


def test_spaces_around_a_constant_in_braces_change_nothing():
    outcome = run("eval 'exponential:mu={ k }' k --given 10p40=0.9")
    assert outcome["k"] == close_to([-log(0.9) / 10], rel=1e-9)
