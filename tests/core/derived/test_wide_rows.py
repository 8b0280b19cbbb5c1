"""An adjustment must allow for the width of each row of an abridged table."""

from math import exp

import pytest

from tests.support import close_to, run

SURVIVORS = {0: 1000, 1: 980, 5: 970, 10: 965, 20: 950, 40: 900, 60: 700, 80: 0}


@pytest.mark.parametrize("force", [0.01, -0.0005])
def test_an_added_force_acts_for_every_year_of_a_row(write, force):
    path = write("age,lx\n" + "".join(f"{age},{lx}\n" for age, lx in SURVIVORS.items()))
    ages = ",".join(map(str, SURVIVORS))
    outcome = run(["eval", f"{path}#add-force={force}", "y=p(0,t)", "--for", f"t={ages}"])
    assert outcome["y"] == close_to([lx / 1000 * exp(-force * t) for t, lx in SURVIVORS.items()])
