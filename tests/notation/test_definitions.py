"""The functions that a user defines, with pick and product."""

from math import comb

import pytest

from lifecalc import limits
from lifecalc.notation.definitions import calls, single_values
from tests.cli.prompt.test_session import say, start, value
from tests.support import close_to, run

RESERVE = "V(t)=if(t==20, 1, v*(q(45+t)+p(45+t)*V(t+1))-P45:20)"
COUNT = "count(n)=if(n==0, 0, count(n-1)+1)"


def answer(*arguments, table="sult"):
    *others, last = arguments
    return run(["eval", table, *others, f"answer={last}"])["answer"]


def error(*arguments):
    outcome = run(["eval", "sult", *arguments])
    assert outcome.code == 2
    return outcome.err


@pytest.fixture
def shallow(monkeypatch):
    monkeypatch.setattr(limits, "CALL_DEPTH", 300)
    monkeypatch.setattr(calls, "_DEEPEST_ON_ARRAYS", 20)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["f()=3", "f()*f()"], 9),
        (["f(a,b)=a-b", "f(b=1,a=5)"], 4),
        (["even(n)=n==0 or odd(n-1)", "odd(n)=n!=0 and even(n-1)", "even(10)+odd(10)"], 1),
        (["c(n,k)=if(k==0 or k==n,1,c(n-1,k-1)+c(n-1,k))", "c(40,20)"], comb(40, 20)),
        (["u(n)=if(n==0,1,sum(k,0,n-1,u(k)*u(n-1-k)))", "u(12)"], comb(24, 12) / 13),
        ([COUNT, "count(20000)"], 20000),
        ([COUNT, "sum(k,1,200,count(k))"], 20100),
        (["k=2", "g(t)=k*t", "sum(k,1,3,g(k))"], 12),
        (["k=2", "g()=k", "f(k)=k*g()", "f(5)"], 10),
        (["H(k)=if(k==3,0,H(k+1)+G-1)", "solve(G,H(0)==6)"], 3),
        (["k=2", "g(t)=k*t", "solve(k,g(k)==6)"], 3),
        (["k=2", "g(t)=k*t", "first=g(1)", "solve(k,g(1)==6)"], 6),
        (["r(n)=if(n==0,65536,solve(x,x^2==r(n-1),0,1000))", "r(3)"], 4),
        (["i=10%", "w(t)=v^t", "f(i)=v+w(1)", "f(25%)"], 0.8 + 1 / 1.1),
        (["h=1/12", "W(t)=if(t<=0,0,W(t-h)+1)", "W(20)"], 240),
        (["W(t)=if(t==0,0,W(t-0.01)+1)", "W(20)"], 2000),
        (["f(t)=if(t>10.3 and t<10.31,1,0)", "integral(u,0,100,f(u))"], 0.01),
        (["product(k,1,5,k)+product(k,1,0,k)"], 121),
        (["pick(1,1/0,20,30)"], 20),
    ],
)
def test_values(texts, expected):
    assert answer(*texts) == close_to([expected], 1e-9)


@pytest.mark.parametrize(
    ("texts", "built_in"),
    [
        ([RESERVE, "--for=t=0:19", "V(t)"], "reserve(45,t,20)"),
        (["Z(n)=if(K<n,v^(K+1),0)", "mean(45,Z(20))"], "Aterm45:20"),
        (["Y=v^T", "g(v)=v*Y", "mean(45,g(2))"], "2*Abar45"),
        (["q(t)=2", "a(t)=3", "q(1)*a(1)*q45*a(12)65"], "6*q45*a(12)65"),
    ],
)
def test_functions_agree_with_the_built_in_ones(texts, built_in):
    grid = [text for text in texts if text.startswith("--")]
    expected = answer("-i5%", *grid, built_in)
    assert answer("-i5%", *texts) == close_to(expected, 1e-9, abs=1e-12)


def test_a_function_follows_a_new_rate_and_a_new_table():
    outcome = run(["eval", "sult", "-i5%", "w()=v", "before=w()", "i=25%", "after=w()"])
    assert [*outcome["before"], *outcome["after"]] == close_to([1 / 1.05, 0.8])
    texts = ["f()=ecirc(40)", "--for=w=90,100", "f()+solve(w,f()==35,50,200)"]
    assert answer(*texts, table="demoivre:omega={w}") == close_to([135, 140], 1e-9)


def test_a_parameter_fills_a_field_of_the_table_unless_a_column_does():
    command = ["batch", "demoivre:omega={w}", "f(w)=ecirc(x)", "y=f(100)"]
    assert run(command, "x\n40\n")["y"] == close_to([30])
    with_column = run(command, "x,w\n40,90\n")
    assert with_column["y"] == close_to([25])
    assert "Rename the parameter" in with_column.err


def test_pick_in_the_formula_of_a_table():
    table = "mu:pick(floor(min(x,99)/50),0.01,0.02)"
    assert answer("-log(p(40,20))", table=table) == close_to([0.3], 1e-9)


def test_each_value_is_worked_out_once(monkeypatch):
    finished = []
    original = single_values.SingleValue.value

    def counted(self):
        finished.append(original(self))
        return finished[-1]

    monkeypatch.setattr(single_values.SingleValue, "value", counted)
    answer(COUNT, "--for=n=0:50", "first=count(n)", "count(50-n)", table="given:")
    assert sorted(finished) == list(range(51))


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["g(n)=g(n+1)", "g(0)"], "g(0) -> g(1) -> g(2) -> g(3) -> ... -> g(299)"),
        (["g(n)=g(2*n)+g(2*n+1)", "g(1)"], "has not ended"),
        (["g(n)=h(n)", "h(n)=g(n)", "g(1)"], "g(1) -> h(1) -> g(1)"),
        (["q(x)=1.1*q(x)", "q(40)"], "hides the built-in one"),
        (["g(n)=1/n", "f(n)=g(n-1)", "f(1)"], "in g(0), 1 / 0"),
        (["g(t)=k*t", "sum(k,1,3,g(k))"], "unknown name 'k'"),
        (["g(t)=t", "g(1,2)"], "is written g(t)"),
        (["g(t)=t", "g(n)=n", "g(1)"], "defined twice"),
        (["g(t,t)=t", "g(1,2)"], "different name"),
        (["g(t)=t*load", "y=g(3)", "load=2"], "load has no value yet"),
        (["g(t)=t", "2*g"], "g is a function"),
        (["inforce(t)=t", "in_force(2)"], "Did you mean inforce?"),
        (["g(t)=t"], "makes no column"),
        (["V(0)=0"], "Write its cases with if"),
        (["pick(1.5,1,2,3)"], "none in place 1.5"),
        (["product(k,1,inf,1)"], "finite"),
    ],
)
def test_refusals(texts, words, shallow):
    assert words in error(*texts)


def test_a_bad_row_spoils_no_other(shallow):
    command = ["batch", "given:", COUNT, "f(n)=count(n)/(n-2)", "y=f(term)", "--on-error", "blank"]
    outcome = run(command, "term\n3\n2.5\n2\nx\n40\n")
    nan = float("nan")
    assert outcome["y"] == close_to([3, nan, nan, nan, 40 / 38])


def test_text_and_dates_as_arguments():
    texts = [
        'r(t,s)=if(t==0,0,r(t-1,s))+if(s=="m",1,2)',
        'age(d)=years(d,"2020-01-01")',
        'label(k)=pick(k,"a","b")',
        "x=r(n,sex)+age(born)",
        "z=label(n-1)",
    ]
    outcome = run(["batch", "given:", *texts], "sex,born,n\nM,1960-01-01,2\nf,1970-01-01,1\n")
    assert outcome["x"] == close_to([63, 54])
    assert [row["z"] for row in outcome.rows] == ["b", "a"]


def test_many_rows_with_recursions_of_their_own():
    rates = [1 + row / 1000 for row in range(1200)]
    members = "r\n" + "\n".join(map(str, rates))
    outcome = run(
        ["eval", "sult", "g(t)=if(t==0,1,g(t-1)*r)", "y=g(3)", "--for", "r=1:2.199:0.001"]
    )
    in_batch = run(["batch", "given:", "g(t)=if(t==0,1,g(t-1)*r)", "y=g(3)"], members)
    assert outcome["y"] == close_to([rate**3 for rate in rates])
    assert in_batch["y"] == close_to([rate**3 for rate in rates])


def test_a_fact_may_call_a_function():
    assert answer(
        "f(x)=q(x)+q(x+1)", "--given=f(60)=0.3,q60=0.1", "q61", table="given:"
    ) == close_to([0.2], 1e-9)


def test_steps_show_a_table_of_values():
    outcome = run(["eval", "given:", COUNT, "count(30)", "--steps"])
    rows = [line.split() for line in (outcome.out + outcome.err).splitlines()]
    assert ["n", "count(n)"] in rows
    assert ["29", "29"] in rows
    assert ["...", "19", "more", "rows"] in rows


def test_at_the_prompt():
    session = start()
    assert say(session, "profit(t)=k*W(t)") == "profit(t) is defined."
    assert value(session, "W(t)=if(t==0,0,W(t-1)+1)", "k=2", "profit(10)") == 20
    assert "also changes profit()" in say(session, "W(t)=1")
    assert value(session, "profit(10)") == 2
    assert value(session, "V(t)=if(t==3,0,V(t+1)+G)", "G=solve(G,V(0)==6)", "V(1)") == close_to(4)
    assert value(session, "drop G", "given V(0)=9", "G") == close_to(3)
    assert "still used by profit()" in say(session, "drop W")
    assert "unknown function 'W'" in session.respond("profit(1)").messages[0]


def test_an_endless_recursion_through_a_sum_meets_a_lower_limit(monkeypatch):
    monkeypatch.setattr("lifecalc.limits.CALL_DEPTH_IN_SUMS", 50)
    endless = run(["eval", "given:", "g(n)=sum(k,1,2,g(n+k))", "g(0)"])
    assert endless.code == 2
    assert "limit of 50 calls: g(0) -> " in endless.err
    # A sum that does not lead back to the function leaves it the full depth.
    counting = run(["eval", "given:", "h(n)=if(n==0,0,h(n-1)+sum(k,1,2,k))", "r=h(100)"])
    assert counting["r"] == [300]
