"""Monthly projections of term policies, written in the several ways that a user might choose."""

SELECT_RATE = "mort(age_at_entry + year_of(t), min(year_of(t), 5))"
LOADED_RATE = f"loading * {SELECT_RATE}"
LIFE_TABLE_RATE = "q(age_at_entry + year_of(t))"


def _assumptions(yearly_rate: str) -> list[str]:
    """Return the monthly decrements and the months of cover. t counts the months from entry."""
    return [
        "year_of(t) = floor(t/12)",
        f"deaths(t) = 1 - (1 - {yearly_rate})^(1/12)",
        "lapses(t) = 1 - (1 - max(10% - 2%*year_of(t), 2%))^(1/12)",
        "staying(t) = (1 - deaths(t))*(1 - lapses(t))",
        "discount(t) = (1 + spot(year_of(t)))^(-t/12)",
        "cover = 12*policy_term",
    ]


def new_business(yearly_rate: str = SELECT_RATE) -> list[str]:
    """Return a model with the same cash flows as lifelib's BasicTerm_M."""
    return [
        *_assumptions(yearly_rate),
        "lives(t) = if(t == 0, 1, lives(t-1)*staying(t-1))",
        "worth(t) = lives(t)*discount(t)",
        "annuity = sum(t, 0, cover-1, worth(t))",
        "claims = sum(t, 0, cover-1, sum_assured*worth(t)*deaths(t))",
        "premium = round(1.5*claims/annuity, 2)",
        "premiums = premium*annuity",
        "expenses = 300 + sum(t, 0, cover-1, 5*1.01^(t/12)*worth(t))",
        "commissions = premium*sum(t, 0, 11, worth(t))",
        "net = premiums - claims - expenses - commissions",
    ]


def in_force_from_now(yearly_rate: str = SELECT_RATE) -> list[str]:
    """Return a model of business in force, whose recursion counts the months from now."""
    return [
        *_assumptions(yearly_rate),
        "lives(k) = if(k == 0, 1, lives(k-1)*staying(duration+k-1))",
        "worth(k) = lives(k)*discount(k)",
        "left = cover - duration",
        "premiums = sum_assured/5000*sum(k, 0, left-1, worth(k))",
        "claims = sum(k, 0, left-1, sum_assured*worth(k)*deaths(duration+k))",
        "expenses = sum(k, 0, left-1, 5*1.01^(k/12)*worth(k))",
        "net = premiums - claims - expenses",
    ]


def in_force_from_entry(yearly_rate: str = SELECT_RATE) -> list[str]:
    """Return the same model, with a recursion that starts at each policy's own month."""
    return [
        *_assumptions(yearly_rate),
        "lives(t) = if(t == duration, 1, lives(t-1)*staying(t-1))",
        "worth(t) = lives(t)*discount(t-duration)",
        "premiums = sum_assured/5000*sum(t, duration, cover-1, worth(t))",
        "claims = sum(t, duration, cover-1, sum_assured*worth(t)*deaths(t))",
        "expenses = sum(t, duration, cover-1, 5*1.01^((t-duration)/12)*worth(t))",
        "net = premiums - claims - expenses",
    ]


# Each model has a target, which is the most that it may take as a multiple of one probability.
MODELS = {
    "New term policies, month by month": (new_business(), 2),
    "The same on a life table's `q`": (new_business(LIFE_TABLE_RATE), 2),
    "The same with each row's own loading": (new_business(LOADED_RATE), 3),
    "Business in force, counting from now": (in_force_from_now(), 3),
    "Business in force, counting from entry": (in_force_from_entry(), 3),
    "Business in force with each row's own loading": (in_force_from_entry(LOADED_RATE), 6),
}
