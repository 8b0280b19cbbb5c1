"""Model-written exam questions, each with an answer worked without lifecalc."""

from math import ceil, exp, log, sqrt
from typing import NamedTuple

import pytest

from tests.support import close_to, run


class Question(NamedTuple):
    asked: str
    command: str  # After `lifecalc eval`. The last column printed is the answer.
    answer: float


V, D, DELTA = 1 / 1.05, 0.05 / 1.05, log(1.05)
I12, D12 = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - V ** (1 / 12))


def root(f, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if f(middle) * f(low) > 0 else (low, middle)
    return low


def simpson(f, low, high, steps=2000):
    h = (high - low) / steps
    inner = sum((4 if k % 2 else 2) * f(low + k * h) for k in range(1, steps))
    return (f(low) + inner + f(high)) * h / 3


def p(x, t):
    """Survival on the Standard Ultimate Life Table, by its law."""
    return exp(-0.00022 * t - 2.7e-6 * 1.124**x * (1.124**t - 1) / log(1.124))


def pure(x, n, i=0.05):
    return p(x, n) / (1 + i) ** n


def due(x, n=110, m=1, i=0.05):
    return sum(pure(x, k / m, i) for k in range(round(n * m))) / m


def mean(x, y, m=1):
    """The mean of y(t), where t is the end of the m-th of a year in which x dies."""
    return sum((p(x, k / m) - p(x, (k + 1) / m)) * y((k + 1) / m) for k in range(110 * m))


def sd(x, y, m=1):
    return sqrt(mean(x, lambda t: y(t) ** 2, m) - mean(x, y, m) ** 2)


def term(x, n=110, m=1, i=0.05):
    return mean(x, lambda t: (t <= n) / (1 + i) ** t, m)


def endow(x, n, m=1, i=0.05):
    return term(x, n, m, i) + pure(x, n, i)


def certain(n, i=0.05):
    return (1 - (1 + i) ** -n) * (1 + i) / i


def time_of(x, level):
    return root(lambda t: 1 - p(x, t) - level, 0, 100)


def back(value, rates, due=0, benefit=0, i=0.05):
    """Carry a value back through years with these rates of death."""
    for q in reversed(rates):
        value = due + (q * benefit + (1 - q) * value) / (1 + i)
    return value


def forth(value, q, benefit, t=1, i=0.05):
    """Carry a fund, its premium paid, t of a year on under uniform deaths."""
    return (value * (1 + i) ** t - t * q * benefit * (1 + i) ** (t - 1)) / (1 - t * q)


TERM_PREMIUM = term(47, 20) / due(47, 10)

QUESTIONS = [
    # Survival models and fractional ages, from a few values.
    Question(
        "Find the chance of death in two years from three curtate expectations.",
        "'given:e(x)=14.2,e(x+1)=13.5,e(x+2)=12.85' 'q(x,2)'",
        1 - 14.2 / 14.5 * 13.5 / 13.85,
    ),
    Question(
        "Find the chance of death in the fourth year from overlapping survival rates.",
        "'given:p(x)=0.985,p(x+1,2)=0.962,p(x,4)=0.921' 'q(x,1,defer=3)'",
        0.985 * 0.962 - 0.921,
    ),
    Question(
        "Find the force at 70.8 from a rate for part of that year, under uniform deaths.",
        "given:0.4q70.3=0.02 mu70.8 --assume udd",
        1 / (0.4 / 0.02 + 0.3 - 0.8),
    ),
    Question(
        "Find a rate of death across a birthday, under a constant force in each year.",
        "'given:q(x)=0.06,q(x+1)=0.09' 'q(x+0.6,0.9)' --assume constant",
        1 - 0.94**0.4 * 0.91**0.5,
    ),
    Question(
        "Find a two-year complete expectation from a force inside each year.",
        "given:mu83.5=0.08,mu84.25=0.1 ecirc83:2",
        1 - 1 / 13 / 2 + (1 - 1 / 13) * (1 - 1 / 10.25 / 2),
    ),
    Question(
        "Find the complete expectation at 70 from curtate ones at 60.",
        "given:e60=21.3,e60:10=9.4,10p60=0.86 ecirc70",
        (21.3 - 9.4) / 0.86 + 0.5,
    ),
    Question(
        "The rate of death doubles in the second year: find the variance of K, capped at 2.",
        "'given:q(x)=k,q(x+1)=2*k,p(x,2)=0.855' 'var(x,min(K,2))'",
        0.95 + 3 * 0.855 - (0.95 + 0.855) ** 2,  # k is 0.05, since 1.45 is no probability
    ),
    # Laws with unknown parameters.
    Question(
        "Fit Gompertz's law to two forces and find a survival rate.",
        "'gompertz:B={B},c={c}' 15p60 --given mu50=0.004 --given mu70=0.025",
        exp(-simpson(lambda x: 0.004 * 6.25 ** ((x - 50) / 20), 60, 75)),
    ),
    Question(
        "Fit Makeham's law to three decades and find the survival rate of the next.",
        "'makeham:A={k},B={B},c={c}' 10p80 --given 10p50=0.95 --given 10p60=0.89 "
        "--given 10p70=0.76",
        0.76 * exp(-(log(0.89 / 0.76) ** 2) / log(0.95 / 0.89)),
    ),
    Question(
        "Fit both parameters of the generalised de Moivre law and find the variance of T.",
        "'demoivre:omega={w},alpha={k}' 'var(50,T)' --given mu40=1/120 --given ecirc60=80/3",
        50**2 * 0.5 / (1.5**2 * 2.5),
    ),  # omega = 100 and alpha = 1/2
    Question(
        "With both forces constant but unknown, find the chance that v^T exceeds a half.",
        "'exponential:mu={k}' 'Pr(40,v^T>0.5)' --given Abar40=0.375",
        1 - 0.5 ** (0.375 / 0.625),
    ),
    Question(
        "The force is proportional to age: find the median future lifetime at 40.",
        "'mu:{k}*x' 'percentile(40,T,0.5)' --given 10p30=0.93",
        sqrt(40**2 + (40**2 - 30**2) * log(0.5) / log(0.93)) - 40,
    ),
    # Select tables.
    Question(
        "Find a deferred rate of death from an excerpt of select survivors.",
        "'given:l[56]=8842,l[56]+1=8809,l58=8757,l[57]=8791,l[57]+1=8753,l59=8694,l60=8622,"
        "l61=8541#select-period=2' 'q([56]+1,2,defer=2)'",
        (8694 - 8541) / 8809,
    ),
    Question(
        "Price a three-year term insurance from an excerpt of select rates.",
        "'given:q[61]=0.007,q[61]+1=0.010,q63=0.014,q[62]=0.008,q[62]+1=0.012,q64=0.016"
        "#select-period=2' '200000*premium([62],3,kind=term)' -i 4%",
        back(0, [0.008, 0.012, 0.016], benefit=200000, i=0.04)
        / back(1, [0.008, 0.012], due=1, i=0.04),
    ),
    Question(
        "Find the select radix when the select rates are shares of the ultimate ones.",
        "'given:l70=7400,l71=7215,l72=7010,q[70]=0.6*q70,q[70]+1=0.8*q71#select-period=2' 'l[70]'",
        7010 / (1 - 0.6 * 185 / 7400) / (1 - 0.8 * 205 / 7215),
    ),
    Question(
        "Find a select expectation of life from the ultimate one.",
        "'given:q65=0.02,e65=16.5,q[65]=0.7*q65#select-period=1' 'e[65]'",
        16.5 * 0.986 / 0.98,
    ),
    Question(
        "Find the premium of a select life of unknown age from an ultimate insurance.",
        "'given:q(x)=0.012,A(x)=0.34,q([x])=0.5*q(x)#select-period=1' '1000*premium([x])' -i 5%",
        1000 * (1 / (1 + (0.66 / D - 1) * 0.994 / 0.988) - D),
    ),
    Question(
        "Find a rate of death from inside the select period to beyond it.",
        "'given:q[74]=0.021,q[74]+1=0.033,q76=0.047#select-period=2' 'q([74]+0.7,1.6)'",
        1 - 0.979 * 0.967 * (1 - 0.3 * 0.047) / (1 - 0.7 * 0.021),
    ),
    # Insurances.
    Question(
        "Find a term insurance when age, term and rate are all unknown.",
        "'given:A(x)=0.28,A(x+n)=0.46,A(x,n)=0.56' 'Aterm(x,n)'",
        0.56 - (0.56 - 0.28) / (1 - 0.46),
    ),
    Question(
        "Find an annuity at the rate of interest that two insurances imply.",
        "given:A60=0.4,A61=0.412,q60=0.012 adue61",
        (1 - 0.412) / (1 - 0.4 / (0.012 + 0.988 * 0.412)),
    ),
    Question(
        "Find the deviation of an endowment that pays twice as much on death.",
        "'given:Aterm(x,20)=0.07,Aterm(x,20,moment=2)=0.044,p(x,20)=0.88' "
        "'Z=if(K<20,2000*v^(K+1),1000*v^20)' 'sd(x,Z)' -i 4%",
        1000 * sqrt(4 * 0.044 + 0.88 / 1.04**40 - (2 * 0.07 + 0.88 / 1.04**20) ** 2),
    ),
    Question(
        "Carry an increasing insurance forward a year.",
        "'given:IA(50)=5.8,A50=0.24,q50=0.004' 'IA(51)' -i 5%",
        (5.8 - 0.24) * 1.05 / 0.996,
    ),
    Question(
        "Revalue a whole-life insurance when only the first year's rate of death rises.",
        "given:A55=0.3,q55=0.008 --life rated=given:q55=0.025 --given 'A(rated(56))=A56' "
        "'A(rated(55))' -i 5%",
        back((0.3 * 1.05 - 0.008) / 0.992, [0.025], benefit=1),
    ),
    Question(
        "Find the quarterly insurance from the continuous one, under uniform deaths.",
        "'given:Abar(x)=0.43' 'A(x,m=4)' -i 6%",
        0.43 * log(1.06) / (4 * (1.06**0.25 - 1)),
    ),
    Question(
        "Find the continuous premium of an endowment from yearly values.",
        "'given:A(x,n)=0.52,E(x,n)=0.44' 'premium(x,n,m=inf,claims=immediate)' -i 5%",
        DELTA / (1 / (0.08 * 0.05 / DELTA + 0.44) - 1),
    ),
    Question(
        "Revalue an insurance when the first year earns 8% in place of 5%.",
        "'given:A(70,i=5%)=0.52' A70 -i forward:8%@0,5%@1",
        0.52 * 1.05 / 1.08,
    ),
    # Annuities.
    Question(
        "Find an annuity's variance from its mean and the annuity at twice the force.",
        "'given:adue(x)=14.7,adue(x,i=10.25%)=9.3' 'var(x,adue(certain(K+1)))' -i 5%",
        (1 - 9.3 * (1 - V**2) - (1 - 14.7 * D) ** 2) / D**2,
    ),
    Question(
        "Find a monthly temporary annuity from whole-life ones, under uniform deaths.",
        "given:adue50=15.9,adue65=12.3,15E50=0.43 'adue(12)50:15' -i 5%",
        0.05 * D / (I12 * D12) * (15.9 - 0.43 * 12.3) - (0.05 - I12) / (I12 * D12) * 0.57,
    ),
    Question(
        "Value a monthly pension by three terms of Woolhouse's formula, given the force.",
        "given:adue70=11.6,mu70=0.018 '18000*adue(70,m=12,approx=woolhouse3)' -i 4%",
        18000 * (11.6 - 11 / 24 - 143 / 1728 * (0.018 + log(1.04))),
    ),
    Question(
        "Find a quarterly temporary annuity by Woolhouse, given the force at both ends.",
        "'given:adue(x,n)=9.85,E(x,n)=0.37,mu(x)=0.007,mu(x+n)=0.034' "
        "'adue(x,n,m=4,approx=woolhouse3)' -i 5%",
        9.85 - 3 / 8 * 0.63 - 15 / 192 * (DELTA + 0.007 - 0.37 * (DELTA + 0.034)),
    ),
    Question(
        "Value a monthly annuity guaranteed for ten years, by two terms of Woolhouse.",
        "given:10p62=0.87,A72=0.49 'adue(62,m=12,certain=10,approx=woolhouse2)' -i 5%",
        (1 - V**10) / D12 + 0.87 * V**10 * (0.51 / D - 11 / 24),
    ),
    Question(
        "Find the rate of interest from annuities in advance and arrears and a term cover.",
        "'given:adue(x,n)=11.4,a(x,n)=10.79,Aterm(x,n)=0.11' i",
        1 / (1 - (1 - 0.11 - 0.39) / 11.4) - 1,
    ),
    Question(
        "Find an insurance's second moment from a continuous annuity's mean and variance.",
        "'given:delta=0.05,abar(x)=12.4' 'Y=abar(certain(T))' 'Abar(x,moment=2)' "
        "--given 'var(x,Y)=19'",
        19 * 0.05**2 + (1 - 0.05 * 12.4) ** 2,
    ),
    Question(
        "Value a pension that grows by 3% from a level annuity at the net rate.",
        "'given:a(65,i=2%)=15.8' '9000*adue(65,growth=3%)' -i 5.06%",
        9000 * 16.8,
    ),
    # Premiums and losses.
    Question(
        "Find a term premium from the limited-payment and endowment premiums.",
        "'given:premium(x,pay=20)=0.021,premium(x,20)=0.034,A(x+20)=0.52' "
        "'premium(x,20,kind=term)'",
        0.034 - (0.034 - 0.021) / (1 - 0.52),
    ),
    Question(
        "Find an endowment's gross premium with initial, renewal and claim expenses.",
        "given:adue42:18=12.05 G -i 4.5% "
        "--given 'G*adue42:18 = 75150*A42:18 + 300 + 0.45*G + (0.04*G+35)*(adue42:18-1)'",
        (75150 * (1 - 12.05 * 0.045 / 1.045) + 300 + 35 * 11.05) / (0.55 + 0.96 * 11.05),
    ),
    Question(
        "Price a deferred annuity that returns its premiums on death before it starts.",
        "'given:adue45=16.8,adue45:20=12.7,IAterm(45,20)=0.71' P "
        "--given 'P*adue45:20 = 24000*20|adue45 + P*IAterm(45,20)'",
        24000 * (16.8 - 12.7) / (12.7 - 0.71),
    ),
    Question(
        "Find the variance of the loss when the net premium is loaded by a quarter.",
        "'given:A(x)=0.35' 'L=v^(K+1)-premium(x)*adue(certain(K+1))' "
        "'M=v^(K+1)-1.25*premium(x)*adue(certain(K+1))' 'var(x,M)' --given 'var(x,L)=0.09'",
        0.09 * (0.65 + 1.25 * 0.35) ** 2,
    ),
    Question(
        "Find the premium at which 400 policies make a loss with probability 5%.",
        "given:A48=0.27,2A48=0.105 'L=50000*v^(K+1)-P*adue(certain(K+1))' P -i 5% "
        "--given '400*mean(48,L)+1.645*sqrt(400*var(48,L))=0'",
        50000 * D / (1 / (0.27 + 1.645 * sqrt(0.105 - 0.27**2) / 20) - 1),
    ),
    Question(
        "How many policies make a gain 99% likely at a given premium?",
        "'given:Abar(x)=0.32,Abar(x,moment=2)=0.145,delta=0.05' "
        "'L=1000*v^T-26*abar(certain(T))' 'ceil((2.326*sd(x,L)/mean(x,L))^2)'",
        ceil(2.326**2 * 1520**2 * (0.145 - 0.32**2) / (1520 * 0.32 - 520) ** 2),
    ),
    Question(
        "Find the chance of a loss on a three-year endowment from two rates of death.",
        "'given:q(x)=0.04,q(x+1)=0.07' 'N=min(K+1,3)' 'L=1000*v^N-330*adue(certain(N))' "
        "'Pr(x,L>0)' -i 6%",
        sum(
            w
            for n, w in [(1, 0.04), (2, 0.96 * 0.07), (3, 0.96 * 0.93)]
            if 1000 / 1.06**n > 330 * certain(n, 0.06)
        ),
    ),
    Question(
        "Find a premium from three rates of death and the annuity after them.",
        "qx@62:0.011,0.013,0.016 '1000*P62' --given adue65=12.4 -i 5%",
        1000 * (1 / back(12.4, [0.011, 0.013, 0.016], due=1) - D),
    ),
    Question(
        "Find an endowment premium from invented figures that no table fits.",
        "given:adue40=16,adue60=12,20E40=0.45 '1000*P40:20' -i 5%",
        1000 * (1 / (16 - 0.45 * 12) - D),
    ),
    # Policy values.
    Question(
        "Find a twenty-year policy value from two ten-year ones.",
        "'given:reserve(x,10)=0.12,reserve(x+10,10)=0.21' 'reserve(x,20)'",
        1 - 0.88 * 0.79,
    ),
    Question(
        "Find the rate of death that links two gross policy values.",
        "given: 'q(x+9)' -i 4% --given 'roll(4200,x+9,1,premium=0.95*900-20,benefit=50200)=4950'",
        ((4200 + 835) * 1.04 - 4950) / (50200 - 4950),
    ),
    Question(
        "Carry a policy value forward a year and three quarters.",
        "given:q58=0.009,q59=0.011 'roll(13400,58,1.75,premium=1650,benefit=80000)' -i 5%",
        forth(forth(13400 + 1650, 0.009, 80000) + 1650, 0.011, 80000, 0.75),
    ),
    Question(
        "Find a full preliminary term reserve from two insurances, with no rate stated.",
        "given:A41=0.19,A52=0.295 '100000*reserve(40,12,method=fpt)'",
        100000 * (0.295 - 0.19) / (1 - 0.19),
    ),
    Question(
        "Find a policy value from an excerpt whose rounded columns say the same twice.",
        "given:adue45=16.46,A45=0.2162,adue55=14.52,A55=0.3086 '1000*10V45' -i 5%",
        1000 * (1 - 14.52 / 16.46),
    ),
    # Two lives.
    Question(
        "Find a smoker's survival from the gap in expectation under a shared limiting age.",
        "'demoivre:omega={w}' --life 'smoker=demoivre:omega={w},alpha=2' 'p(smoker(50),20)' "
        "--given 'ecirc40-ecirc(smoker(40))=11'",
        (36 / 56) ** 2,
    ),  # (omega - 40) / 6 = 11
    Question(
        "Find the chance that both of a couple survive from the chance that either does.",
        "given:10p60=0.85 --life wife=given: 'p(joint(60,wife(57)),10)' "
        "--given 'p(last(60,wife(57)),10)=0.988'",
        0.85 * (1 - 0.012 / 0.15),
    ),
    # Full tables.
    Question(
        "Find the monthly gross premium of an endowment that pays at the month's end.",
        "sult#assume=exact G -i 5% --given '0.96*12*G*adue(12)38:25 = "
        "150000*A(38,25,m=12)+400+30*adue38:25'",
        (150000 * endow(38, 25, 12) + 400 + 30 * due(38, 25)) / (0.96 * 12 * due(38, 25, 12)),
    ),
    Question(
        "Find the chance of a gain on a whole-life policy with expenses.",
        "sult#assume=exact 'L=100000*v^(K+1)+500-(0.94*1500-40)*adue(certain(K+1))' "
        "'Pr(52,L<0)' -i 5%",
        p(52, ceil(log((100000 + 1370 / D) / (1370 / D - 500)) / DELTA) - 1),
    ),
    Question(
        "Find the deviation of the net loss on a term insurance with ten premiums.",
        "sult#assume=exact 'P=250000*premium(47,20,pay=10,kind=term)' "
        "'L=if(K<20,250000*v^(K+1),0)-P*adue(certain(min(K+1,10)))' 'sd(47,L)' -i 5%",
        250000 * sd(47, lambda t: (t <= 20) * V**t - TERM_PREMIUM * certain(min(t, 10))),
    ),
    Question(
        "Find the upper quartile of the value of a deferred continuous annuity.",
        "sult#assume=exact 'Y=if(T>10,12000*v^10*abar(certain(T-10)),0)' "
        "'percentile(55,Y,0.75)' -i 5%",
        12000 * (V**10 - V ** time_of(55, 0.75)) / DELTA,
    ),
    Question(
        "Find the least premium at which one policy makes a loss with at most 10% chance.",
        "sult#assume=exact 'percentile(50,100000*v^(K+1)/adue(certain(K+1)),0.9)' -i 5%",
        100000 * (1 / certain(ceil(time_of(50, 0.1))) - D),
    ),
    Question(
        "Find the fund that covers two groups of annuitants with probability 97.5%.",
        "sult#assume=exact 'Y=5000*adue(certain(K+1))' "
        "'120*mean(66,Y)+80*mean(76,Y)+1.96*sqrt(120*var(66,Y)+80*var(76,Y))' -i 5%",
        5000 * (120 * due(66) + 80 * due(76))
        + 5000 * 1.96 * sqrt(120 * sd(66, certain) ** 2 + 80 * sd(76, certain) ** 2),
    ),
    Question(
        "Find a gross policy value at 4% for a premium that was set at 5%.",
        "sult#assume=exact 'V=60000*A(51,i=4%)-(0.97*G-25)*adue(51,i=4%)' -i 5% "
        "--given 'G*(0.97*adue43-0.5)=60000*A43+200+25*adue43'",
        60000 * term(51, i=0.04)
        - (0.97 * (60000 * term(43) + 200 + 25 * due(43)) / (0.97 * due(43) - 0.5) - 25)
        * due(51, i=0.04),
    ),
    Question(
        "Find an endowment's policy value between two quarterly premiums.",
        "sult#assume=exact '40000*reserve(50,7.6,15,m=4,claims=4)' -i 5%",
        40000 * V**0.15 * (1 - p(57.6, 0.15) * due(57.75, 7.25, 4) / due(50, 15, 4)),
    ),
    Question(
        "Find the full preliminary term reserve of a policy with twenty premiums.",
        "sult#assume=exact '100000*reserve(44,8,pay=20,method=fpt)' -i 5%",
        100000 * (term(52) - term(45) / due(45, 19) * due(52, 12)),
    ),
    Question(
        "Find the addition to the force that an impaired life's annuity implies.",
        "'sult#add-force={k}' k --given adue60=13 -i 5%",
        log((1 + root(lambda i: due(60, i=i) - 13, 0.05, 0.1)) / 1.05),
    ),
    Question(
        "Price an endowment whose compound bonus of 2% vests at each year's end.",
        "sult#assume=exact 'Z=30000*if(K<20,1.02^K*v^(K+1),(1.02*v)^20)' "
        "'mean(41,Z)/adue41:20' -i 5%",
        30000 * (term(41, 20, i=0.03 / 1.02) / 1.02 + pure(41, 20, 0.03 / 1.02)) / due(41, 20),
    ),
    Question(
        "Find the net premium when death before 65 returns the premiums with interest.",
        "sult#assume=exact 'N=min(K+1,15)' "
        "'L=if(K<15,P*adue(certain(N)),90000*v^15)-P*adue(certain(N))' P "
        "--given 'mean(50,L)=0' -i 5%",
        90000 * V**15 / certain(15),
    ),
    Question(
        "Find the deviation of an endowment's future loss at duration 12.",
        "sult#assume=exact 'N=min(K+1,13)' 'L=20000*(v^N-P48:25*adue(certain(N)))' "
        "'sd(60,L)' -i 5%",
        20000 * sqrt(endow(60, 13, i=0.1025) - endow(60, 13) ** 2) / (1 - endow(48, 25)),
    ),
    Question(
        "Find the tenth year's mortality profit when 9 of 2,600 policyholders die.",
        "sult#assume=exact '(2600*q64-9)*35000*(1-10V55:20)' -i 4%",
        (2600 * (1 - p(64, 1)) - 9) * 35000 * due(65, 10, i=0.04) / due(55, 20, i=0.04),
    ),
    Question(
        "Find the chance that a fully continuous policy loses more than a tenth of its sum.",
        "sult#assume=exact 'L=v^T-premium(58,m=inf,claims=immediate)*abar(certain(T))' "
        "'Pr(58,L>0.1)' -i 5%",
        1 - p(58, -log(1 - 0.9 * DELTA * simpson(lambda t: pure(58, t), 0, 80)) / DELTA),
    ),
    Question(
        "Find the deviation of a deferred insurance paid at the end of the month of death.",
        "sult#assume=exact 'Z=if(T>5,10000*v^(ceil(12*T)/12),0)' 'sd(72,Z)' -i 5%",
        10000 * sd(72, lambda t: (t > 5) * V**t, 12),
    ),
    Question(
        "Value an annuity on a life selected a year ago at 70% and 85% of the table.",
        "'sult#select=(70%,85%)' 'adue([68]+1)' -i 5%",
        back(due(70), [0.85 * (1 - p(69, 1))], due=1),
    ),
    Question(
        "Find the yield at which 100,000 buys 7,400 a year in arrears at 67.",
        "sult#assume=exact i --given '7400*a67=100000'",
        root(lambda i: 7400 * (due(67, i=i) - 1) - 100000, 0.001, 0.2),
    ),
    Question(
        "Find the variance of v^T when the force of mortality steps up at 60.",
        "'mu:if(x<60,0.015,0.045)' 'var(48,exp(-0.04*T))'",
        0.015 / 0.095 * (1 - exp(-12 * 0.095))
        + exp(-12 * 0.095) * 0.045 / 0.125
        - (0.015 / 0.055 * (1 - exp(-12 * 0.055)) + exp(-12 * 0.055) * 0.045 / 0.085) ** 2,
    ),
    Question(
        "Find the paid-up sum that 95% of an endowment's policy value buys.",
        "sult#assume=exact S --given 'S*A49:16=0.95*80000*14V35:30' -i 5%",
        0.95 * 80000 * (1 - due(49, 16) / due(35, 30)) / endow(49, 16),
    ),
]

UNANSWERABLE = [
    (
        "Both moments fix only the ratio of the two constant forces.",
        "'exponential:mu={k}' abar40 --given Abar40=3/8 --given 2Abar40=3/13",
    ),
    (
        "Without the term, the survival rate does not give the pure endowment.",
        "'given:A(x)=0.28,A(x+n)=0.46,p(x,n)=0.9' 'Aterm(x,n)' -i 5%",
    ),
    (
        "The annuity only repeats the first moment, and a variance needs the second.",
        "given:A50=0.3,adue50=14.7 'L=v^(K+1)-P50*adue(certain(K+1))' 'var(50,L)' -i 5%",
    ),
    (
        "Neither q[61] nor q61 is q[60]+1 in a two-year select period.",
        "'given:q[60]=0.006,q[61]=0.007,q61=0.011,q62=0.013#select-period=2' 'p([60],3)'",
    ),
    (
        "Woolhouse's third term needs the force at the end of the term too.",
        "given:adue55:15=10.4,15E55=0.41,mu55=0.005 'adue(55,15,m=12,approx=woolhouse3)' -i 5%",
    ),
    (
        "The yearly insurance fixes the continuous one under uniform deaths, not a constant force.",
        "given:A60=0.38 Abar60 --assume constant -i 5%",
    ),
    (
        "The two five-year rates multiply to 0.8554, which is not 0.8610.",
        "given:5p60=0.9400,5p65=0.9100,10p60=0.8610 5q65",
    ),
    (
        "The two annuities give a policy value of 0.125, not 0.140, at any rate of interest.",
        "given:adue40=16.00,adue50=14.00,10V40=0.140 P40 -i 5%",
    ),
]


@pytest.mark.parametrize("question", QUESTIONS, ids=lambda question: question.asked)
def test_a_question_is_answered_in_one_command(question):
    outcome = run(f"eval {question.command}")
    assert outcome.code == 0, outcome.err
    assert outcome[list(outcome.rows[0])[-1]] == close_to([question.answer], rel=1e-8)


@pytest.mark.parametrize(("why", "command"), UNANSWERABLE)
def test_what_the_facts_do_not_fix_is_refused(why, command):
    outcome = run(f"eval {command}")
    assert (outcome.code, outcome.out) == (2, ""), why
    assert "do not fix" in outcome.err or "contradicts" in outcome.err
