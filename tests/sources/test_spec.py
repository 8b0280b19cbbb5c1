"""Taking a TABLE apart, and the list of the keys that may follow its #."""

import inspect
from dataclasses import fields
from math import exp, log

import pytest

import lifecalc
from lifecalc.core.derived.changes import Changes
from lifecalc.sources.spec import TableSpec, parse_spec
from lifecalc.sources.step_keys import ADJUSTMENT_KEYS, ENDING_KEYS
from tests.support import close_to, run

TABLE = "qx@60:0.01,0.02,0.03,0.04,1"


def test_the_adjustments_are_the_fields_of_changes_and_the_keywords_of_adjust():
    listed = [key.field for key in ADJUSTMENT_KEYS]
    assert listed == [field.name for field in fields(Changes)]
    assert ["table", *listed, "strict"] == list(inspect.signature(lifecalc.adjust).parameters)


def test_the_endings_are_fields_of_a_spec():
    assert {key.field for key in ENDING_KEYS} <= {field.name for field in fields(TableSpec)}


@pytest.mark.parametrize(
    "step",
    [
        {"then": "sult", "from": "62"},
        {"age-shift": "1"},
        {"blend": "sult", "weight": "25%"},
        {"improve": "2%", "base-year": "2020", "born": "1960"},
        {"improve": "2%", "base-year": "2020", "project-to": "2030"},
        {"scale": "x/50", "add-force": "0.01", "only": "61"},
    ],
)
def test_an_option_of_adjust_does_what_its_key_does(step):
    options = [f"--{name}={text}" for name, text in step.items()]
    keys = ",".join(f"{name}={text}" for name, text in step.items())
    by_options = run(["adjust", TABLE, *options, "-x", "60:62"])["qx"]
    assert by_options == close_to(run(["complete", f"{TABLE}#{keys}", "-x", "60:62"])["qx"])
    assert by_options != close_to([0.01, 0.02, 0.03])


def test_a_table_is_split_only_outside_brackets():
    spec = parse_spec("uk.csv#Sex=f,decimal=comma,blend=(ilt#scale=2,only=(60,61))#scale=min(x,2)")
    assert (spec.table, spec.labels, spec.decimal) == ("uk.csv", {"sex": "f"}, "comma")
    first, second = spec.steps
    assert first["blend"].table == "ilt"
    assert first["blend"].steps == ({"scale": "2", "only": "60,61"},)
    assert second == {"scale": "min(x,2)"}


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("sheet=Run #2", {"sheet": "Run #2"}),
        ("area=Wales (rural),year=2020", {"area": "Wales (rural)", "year": "2020"}),
        ("area=(Korea, South)", {"area": "Korea, South"}),
        ("area=a) North,year=2020", {"area": "a) North", "year": "2020"}),
        ("area=Côte d'Ivoire,firm=O'Neill", {"area": "Côte d'Ivoire", "firm": "O'Neill"}),
    ],
)
def test_a_label_keeps_its_own_punctuation(text, labels):
    assert parse_spec(f"tables.csv#{text}").labels == labels


def test_a_constant_of_a_law_may_have_brackets_within_brackets():
    law = "gompertz:B=max(0.0001,min(0.0003,1)),c=1.07"
    expected = exp(-0.0003 * 1.07**50 * (1.07**10 - 1) / log(1.07))
    assert lifecalc.prob(law, 50, 10)["survive"] == close_to(expected)


def test_a_tables_own_ending_wins_over_the_one_given_for_all():
    spec = parse_spec("sult#scale=2#assume=constant", assume="udd", close="last-age")
    assert (spec.assume, spec.close) == (None, "last-age")


@pytest.mark.parametrize(
    ("steps", "is_adjusted", "changes_rates"),
    [("close=constant", False, False), ("then=ilt,from=60", True, False), ("scale=2", True, True)],
)
def test_what_the_steps_do_to_the_source(steps, is_adjusted, changes_rates):
    spec = parse_spec(f"sult#{steps}")
    assert (spec.is_adjusted, spec.changes_rates) == (is_adjusted, changes_rates)
