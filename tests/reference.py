"""Textbook formulas at 40 digits, sharing no code and no method with lifecalc."""

from mpmath import erf, exp, floor, log, mp, mpf, pi, quad, sqrt

mp.dps = 40


def table_survival(q, assumption):
    """s(x) for the qx of ages 0, 1, ..."""

    def survival(x):
        age = int(floor(x))
        if age >= len(q):
            return mpf(0)
        y, rate, alive = x - age, mpf(q[age]), mpf(1)
        for earlier in q[:age]:
            alive *= 1 - mpf(earlier)
        if y == 0 or assumption == "udd":
            return alive * (1 - y * rate)
        if assumption == "constant":
            return alive * (1 - rate) ** y
        return alive * (1 - rate) / (1 - (1 - y) * rate)

    return survival


def makeham_survival(a, b, c):
    a, b, c = mpf(a), mpf(b), mpf(c)
    return lambda x: exp(-a * x - b * (c**x - 1) / log(c))


def integral(function, start, stop):
    """Split at whole numbers, where a table has its kinks."""
    points = [mpf(start), *range(int(floor(start)) + 1, int(mp.ceil(stop))), mpf(stop)]
    with mp.workdps(20):
        return quad(function, points)


def annuity(survival, x, i, periods, m=1, first=0, amount=lambda year: 1):
    x, v = mpf(x), 1 / (1 + mpf(i))
    times = [(k // m, mpf(k + first) / m) for k in range(periods)]
    return sum(amount(year) * v**t * survival(x + t) for year, t in times) / m / survival(x)


def insurance(survival, x, i, periods, m=1, amount=lambda year: 1):
    x, v = mpf(x), 1 / (1 + mpf(i))
    return sum(
        amount(k // m)
        * v ** (mpf(k + 1) / m)
        * (survival(x + mpf(k) / m) - survival(x + mpf(k + 1) / m))
        for k in range(periods)
    ) / survival(x)


def mccutcheon(m, integral_of_m, terms):
    return lambda x: sum(m(x + r) * exp(-integral_of_m(x + r)) for r in range(terms))


def elt12():
    """The central rate of ELT12 (females) and its integral, in closed form."""
    a, b, c, alpha, beta = map(mpf, ("0.00035", "0.7574", "0.00155", "0.1232", "0.0033"))
    x1 = mpf("11.8") / alpha

    def m(x):
        return a + b / (1 + exp(-alpha * (x - x1))) + c * exp(-beta * (x - 56) ** 2)

    def total(x):
        bump = c * sqrt(pi / beta) / 2 * erf(sqrt(beta) * (x - 56))
        return a * x + b / alpha * log(1 + exp(alpha * (x - x1))) + bump

    return m, total
