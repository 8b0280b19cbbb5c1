"""An answer that the facts fix must keep its sign and size when it is multiplied by a constant."""

from tests.support import close_to, run


def test_a_multiple_of_an_answer_is_that_multiple():
    # The facts leave most of the table open, so the answer is one that several fits agree on.
    facts = "given:A50=0.25,A60=0.37,10E50=0.58"
    factors = {"same": 1, "negative": -1, "large": -1e6, "small": 1e-3}
    questions = [f"{name}={factor}*Aterm(50,10)" for name, factor in factors.items()]
    outcome = run(["eval", facts, *questions, "-i", "5%"])
    for name, factor in factors.items():
        assert outcome[name] == close_to([factor * (0.25 - 0.58 * 0.37)], rel=1e-9)
