"""The fast evaluator must give the plain evaluator's values, refusals and notes."""

import random

import numpy as np
import pytest

from lifecalc.core.remarks import refusals_as_nan
from lifecalc.notation import program, running
from lifecalc.notation.compiled import kernels, model
from lifecalc.notation.operations import without_cancellation_error
from lifecalc.notation.scope import Scope
from lifecalc.sources.opener import Opener
from lifecalc.sources.spec import parse_spec
from tests.support import run

ROWS = 100
with np.errstate(all="ignore"):
    TABLES = {name: Opener().load(parse_spec(name)) for name in ("sult", "sssm", "cdc2004")}


def policies(seed, *, oldest=60, longest=9):
    draw = np.random.default_rng(seed)
    term = draw.integers(1, longest, ROWS)
    columns = {
        "age": draw.integers(30, oldest, ROWS),
        "term": term,
        "since": draw.integers(0, term + 1),
        "count": draw.integers(0, 4, ROWS),
        "load": draw.uniform(0.5, 2, ROWS),
        "share": draw.choice([0.1, 0.3, 0.7, 1.1], ROWS),
    }
    return {name: values.astype(float) for name, values in columns.items()}


class Comparison:
    """Runs one model through both evaluators, and counts the rows that fall back."""

    def __init__(self, monkeypatch, lines):
        self.monkeypatch = monkeypatch
        self.lines = lines
        self.expressions = program.Program(lines, policies(0)).checked_expressions()
        self.plain_rows = 0
        run_plainly = running._run_with_functions

        def counting(expressions, scope):
            if running._FEWEST_TO_COMPILE == 1:
                self.plain_rows += scope.shape[0]
            return run_plainly(expressions, scope)

        monkeypatch.setattr(running, "_run_with_functions", counting)
        # Otherwise a model with many bad rows would only compare the plain evaluator with itself.
        monkeypatch.setattr(model, "_LARGEST_PLAIN_SHARE", 1)

    def outcome(self, scope, fewest):
        self.monkeypatch.setattr(running, "_FEWEST_TO_COMPILE", fewest)
        with refusals_as_nan() as remarks, np.errstate(all="ignore"):
            values = [each + np.zeros(ROWS) for each in running.run_block(self.expressions, scope)]
        is_good = ~remarks.refused(ROWS)
        reasons = [remarks.reason(row, ROWS) for row in range(0, ROWS, 10)]
        noted = {}
        for text, rows in remarks.notes:
            noted[text] = noted.get(text, False) | (rows & is_good)
        return values, reasons, {text: rows.tolist() for text, rows in noted.items() if rows.any()}

    def check(self, columns, table="sult", rate=0.04):
        scope = Scope(TABLES[table], {}, columns, np.asarray(rate))
        fast, *fast_remarks = self.outcome(scope, 1)
        plain, *plain_remarks = self.outcome(scope, np.inf)
        np.testing.assert_allclose(fast, plain, rtol=1e-11, atol=1e-12, err_msg=str(self.lines))
        assert fast_remarks == plain_remarks, self.lines
        return plain


MODELS = {
    "new business": [
        "live(t) = if(t == 0, count, live(t-1)*(1 - load*q(age + floor((t-1)/4))/4))",
        "x = sum(t, 0, 4*term-1, share*live(t)*v^(t/4))",
        "y = sum(t, 0, 3, x*live(t))",
    ],
    "in force from now": [
        "die(t) = 1 - p(age + floor(t/4))^(1/4)",
        "live(k) = if(k == 0, 1, live(k-1)*(1 - die(since+k-1)))",
        "x = sum(k, 0, term-since-1, live(k)*die(since+k))",
    ],
    "in force from entry": [
        "live(t) = if(t == since, 1, live(t-1)*p(age+t-1))",
        "x = sum(t, since, term-1, live(t)*v(t-since))",
    ],
    "in force with a named step": [
        "h = 1",
        "live(t) = if(t == since, 1, live(t-h)*p(age+t-h))",
        "x = sum(t, since, term, live(t))",
    ],
    "in force behind a condition": [
        "live(t) = if(t == since, 1, live(t-1)*(1 - load/100))",
        "x = sum(t, 0, term-1, if(t >= since, live(t), 0))",
    ],
    "in force from nothing": [
        "live(t) = if(t < since, 0, if(t == since, count, live(t-1)*p(age+t-1)))",
        "x = sum(t, 0, term, live(t))",
    ],
    "decrements taken away": [
        "deaths(t) = live(t)*q(age+since+t)",
        "matured(t) = if(since + t == term, live(t) - deaths(t), 0)",
        "live(t) = if(t == 0, count, live(t-1) - deaths(t-1) - matured(t-1))",
        "x = sum(t, 0, term - since + 1, share*live(t) - 50*deaths(t))",
    ],
    "steps of a fraction of a year": [
        "fund(t) = if(t <= 0, load, fund(t - 1/12)*1.003 + mu(age+t)/12)",
        "x = fund(5) + sum(t, 0.5, 2.5, fund(t))",
    ],
    "a reserve": [
        "fund(t) = if(t >= term, 1, v*(q(age+t) + p(age+t)*fund(t+1)) - share/10)",
        "x = fund(0)",
        "y = fund(since)",
    ],
    "nested totals": [
        "rest(t) = sum(s, t, term, product(k, t, s-1, p(age+k)))",
        "x = sum(t, 1, term, rest(t)*pick(min(t, 2), 1, share, load))",
    ],
    "a new rate part of the way through": [
        "worth(t) = v^t*adue(age+t, 2, m=4)",
        "x = sum(t, 0, term, worth(t))",
        "i = share/10",
        "y = sum(t, 0, term, worth(t))",
    ],
    "parameters that hide columns": [
        "g(age, Count) = AGE*Count + count + sum(term, 1, 2, TERM)",
        "x = sum(share, 1, term, g(share, 2)*Share)",
    ],
    "rounding allowances": [
        "step(t) = floor((share*t + 60.1) - 60.1) + (share*t - 0.1*t == 0.2*t) + ceil(share*10*t)",
        "x = sum(t, 0, 30, step(t) + (share + 0.2 - 0.3 == 0))",
    ],
}


@pytest.mark.parametrize("name", MODELS)
def test_usual_models_never_need_the_plain_evaluator(monkeypatch, name):
    comparison = Comparison(monkeypatch, MODELS[name])
    assert np.isfinite(comparison.check(policies(1))).all()
    assert comparison.plain_rows == 0


def test_later_blocks_may_repeat_rows_widen_the_ranges_or_change_the_basis(monkeypatch):
    comparison = Comparison(monkeypatch, MODELS["in force from now"] + ["y = live(term)*v"])
    comparison.check(policies(1) | {"age": np.full(ROWS, 40.0)})
    comparison.check(policies(1))
    comparison.check(policies(2))
    comparison.check(policies(2), table="cdc2004")
    comparison.check(policies(2), rate=0.07)
    comparison.check(policies(3, oldest=80, longest=14))
    comparison.check(policies(3) | {"age": policies(3)["age"] + 0.25})
    assert comparison.plain_rows == 0


@pytest.mark.parametrize(
    "body",
    [
        "min(1/(t - since), 5)",
        "exp(-exp(300*load*t))",
        "log(load - 1)^0",
        "1^sqrt(t - count)",
        "0*q(3*age + t)",
        "pick(t, 1, 2, 3, 4)",
    ],
)
def test_a_refusal_is_never_hidden(monkeypatch, body):
    comparison = Comparison(monkeypatch, [f"g(t) = {body}", "x = sum(t, 1, term, g(t))"])
    (values,) = comparison.check(policies(1))
    assert 0 < np.isnan(values).sum() < ROWS


def test_missing_cells_and_notes_stay_with_their_rows(monkeypatch):
    columns = policies(1)
    columns["age"][::7] = columns["load"][::11] = columns["term"][::13] = np.nan
    lines = ["g(t) = if(count > 1, q(age+t), load*q([age]+t))", "x = sum(t, 0, term, g(t))"]
    comparison = Comparison(monkeypatch, lines)
    comparison.check(columns, table="sssm")
    assert 0 < comparison.plain_rows < ROWS


def test_a_file_with_text_keys_and_a_missing_one_gives_the_same_output(monkeypatch, tmp_path):
    rates = [f"{sex},{age},{age / k}" for sex, k in (("m", 900), ("f", 1100)) for age in range(60)]
    (tmp_path / "rates.csv").write_text("\n".join(["sex,age,rate", *rates]))
    draw = random.Random(1)
    rows = [
        f"{draw.choice('mMfF')},{draw.randrange(20, 58)},{draw.randrange(10)}" for _ in range(300)
    ]
    members = "\n".join(["sex,age,term", *rows, "x,30,5"])
    command = (
        f"batch given: --data rate={tmp_path / 'rates.csv'} --on-error blank --digits 10 "
        "'live(t) = if(t == 0, 1, live(t-1)*(1 - rate(sex, age+t-1)))' "
        """'pv = sum(t, 0, term, live(t)*if(sex == "f", 2, 1))'"""
    )
    fast = run(command, members)
    monkeypatch.setattr(running, "_FEWEST_TO_COMPILE", np.inf)
    assert fast == run(command, members)
    assert 1 < np.isnan(fast["pv"]).sum() < 30


def random_formula(draw, depth, leaves):
    if depth == 0:
        return draw.choice(leaves)
    forms = [
        "({} + {})", "({} - {})", "({} * {})", "({} * {})", "({} / (1 + abs({})))", "({} / {})",
        "min({}, {})", "max({}, {})", "floor({})", "round({}, 1)", "abs({})^0.5", "(-{})",
        "if({} < {}, {}, {})", "if({} == {}, {}, 0)", "({} >= {} or {} != 2)", "(0 < {} <= 3)",
        "q(age + min(abs({}), 30))", "v(abs({}))", "sum(j, 1, count, j*{})",
    ]  # fmt: skip
    parts = [random_formula(draw, draw.randrange(depth), leaves) for _ in range(4)]
    return draw.choice(forms).format(*parts)


def random_model(seed):
    draw = random.Random(seed)
    leaves = ["t", "t", "(t + since)", "(term - t)", "age", "count", "share", "0.1", "2", "v"]
    leaves += draw.choice([[], ["load"]])
    start = draw.choice(["0", "since"])
    rate = random_formula(draw, 3, leaves)
    leaves += ["g(t)", "g(t + since)"]
    forward, backward = (random_formula(draw, 2, leaves) for _ in range(2))
    leaves += ["up(t)", "down(t)"]
    first, second = (random_formula(draw, 2, leaves) for _ in range(2))
    return [
        f"g(t) = {rate}",
        f"up(t) = if(t <= {start}, {draw.choice(['1', 'count'])}, up(t-1)*cos({forward}))",
        f"down(t) = if(t >= term, share, down(t+1)/2 + {backward})",
        f"x = sum(t, {start}, term - 1, up(t)*{first})",
        f"y = sum(t, 1, 3, {second}) + down({draw.choice(['0', 'since'])})",
    ]


@pytest.mark.parametrize("seed", range(40))
def test_random_models(monkeypatch, seed):
    Comparison(monkeypatch, random_model(seed)).check(policies(seed))


@pytest.mark.parametrize("size", [1, 100, 1e7])
def test_the_screen_for_cancellation_changes_no_bit(size):
    draw = np.random.default_rng(1)
    left = np.round(draw.uniform(0, size, 5000), 3)
    for right in (left - np.round(draw.uniform(-1, 1, 5000), 2), np.float64(0.9 * size)):
        expected = without_cancellation_error(left - right, left, right)
        assert (expected != left - right).any()
        assert (kernels.subtract(left, right) == expected).all()
        assert (kernels.add(left, -right) == expected).all()
