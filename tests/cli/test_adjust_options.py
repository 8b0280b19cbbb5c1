"""The options of `adjust`, its Python keywords and the keys after # are one list."""

import inspect

import pytest

import lifecalc
from lifecalc.sources.step_keys import ADJUSTMENT_KEYS
from tests import manual
from tests.support import close_to, run

TABLE = "qx@60:0.1,0.2,0.4,1"


def test_the_python_keywords_are_the_listed_keys():
    _table, *keywords, _strict = inspect.signature(lifecalc.adjust).parameters
    assert keywords == [key.field for key in ADJUSTMENT_KEYS]


def test_the_help_lists_the_options_in_the_order_in_which_they_apply():
    listed = [option.opts[0] for option in manual.options_of(manual.commands()["adjust"])]
    keys = [f"--{key.name}" for key in ADJUSTMENT_KEYS if key.is_option]
    assert listed[: len(keys)] == keys


@pytest.mark.parametrize(
    ("step", "q61"),
    [
        ({"then": "qx@61:1", "from": "61"}, 1),
        ({"age-shift": "1"}, 0.4),
        ({"blend": "mu:log(2)", "weight": "25%"}, 0.75 * 0.2 + 0.25 * 0.5),
        ({"improve": "10%", "base-year": "2000", "project-to": "2002"}, 0.2 * 0.9**2),
        ({"improve": "10%", "base-year": "2000", "born": "1940"}, 0.2 * 0.9),
        ({"scale": "x/122"}, 0.1),
        ({"scale": "2", "only": "60"}, 0.2),
        ({"add-force": "log(2)"}, 0.6),
    ],
)
def test_an_option_and_its_key_after_the_mark_give_the_same_rate(step, q61):
    pairs = [f"{name}={value}" for name, value in step.items()]
    by_options = run(["adjust", TABLE, "-x", "61", *(f"--{pair}" for pair in pairs)])
    by_keys = run(["complete", f"{TABLE}#{','.join(pairs)}", "-x", "61"])
    assert by_options["qx"] == close_to([q61])
    assert by_keys["qx"] == close_to([q61])
