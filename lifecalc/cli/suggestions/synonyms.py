"""Other people's names for lifecalc's commands, options and functions.

They come from textbooks and spreadsheets, and from the libraries lifecontingencies, actuarialmath
and pyliferisk.
"""


def _by_synonym(synonyms: dict[str, str]) -> dict[str, str]:
    return {synonym: name for name, words in synonyms.items() for synonym in words.split()}


COMMANDS = _by_synonym({
    "lifetime": "expectancy life-expectancy lifeexpectancy expectation life le ex median lifespan",
    "prob": "probability survival survive surv death die mortality chance p q px qx tpx tqx",
    "eval": "calc calculate compute value price pv epv apv expr run repl shell",
    "complete": "table lifetable life-table show print view commutation columns",
    "tables": "list ls search find info",
    "diff": "compare comparison",
    "plot": "graph chart draw",
    "check": "validate verify lint",
    "adjust": "improve project scale blend shift",
    "batch": "members portfolio census apply",
    "fractional": "interpolate",
})  # fmt: skip

# Where a synonym may mean several options, it stands for the first that the command has.
OPTIONS = {
    "-x": "x a age ages at issue-age",
    "-t": "t n term years year duration period horizon",
    "-n": "n t time years duration period horizon",
    "-i": "i r rate int interest-rate discount discount-rate yield",
    "-o": "o out outfile save export",
    "-c": "cols column fields select",
    "--sex": "s g gender",
    "--defer": "u deferred deferment deferral",
    "--from-age": "from start",
    "--to-age": "to until end",
    "--digits": "d decimals dp places precision round",
    "--format": "f fmt",
    "--assume": "assumption fractional interpolation method",
    "--steps": "explain working show-work verbose",
    "--quantile": "quantiles percentile",
    "--radix": "l0 lives",
    "--input": "in members data census file",
    "--sum": "total totals",
    "--by": "group-by groupby",
    "--show": "c columns column y",
    "--for": "grid var set let",
}

# Each of these words is the value of an option, though it may be typed alone or as a flag.
OPTION_OF_VALUE = _by_synonym({
    "--sex": "male female men women m f",
    "--format": "csv json markdown tsv jsonl",
    "--assume": "udd constant balducci",
})  # fmt: skip

FUNCTIONS = _by_synonym({
    "l": "lx l_x",
    "d": "dx dxt d_x",
    "p": "px pxt tpx npx p_x survival",
    "q": "qx qxt tqx nqx q_x",
    "m": "mx m_x",
    "L": "Lx L_x",
    "T": "Tx T_x",
    "s": "S",
    "mu": "μ µ mux mu_x force hazard",
    "e": "ex exn e_x",
    "ecirc": "expectancy life_expectancy",
    "A": "Ax AExn A_x whole_life_insurance endowment_insurance insurance assurance endowment",
    "Aterm": "Axn term_insurance term",
    "Abar": "Ā",
    "IA": "IAx increasing_insurance",
    "IAterm": "IAxn",
    "DAterm": "DA DAxn decreasing_insurance",
    "E": "Exn nEx E_x pure_endowment",
    "adue": "ä äx aa aax aaxn axn addot annuity annuity_due whole_life_annuity temporary_annuity",
    "a": "ax immediate_annuity",
    "abar": "ā",
    "Iadue": "Iä Iaax Iaxn increasing_annuity",
    "premium": "P Px net_premium",
    "reserve": "V policy_value net_policy_value",
    **{f"{letter}x": letter for letter in "DNCMR"},
})  # fmt: skip

# The libraries disagree about these names, so the suggestion says which meaning it has taken.
REMARKS = {
    **dict.fromkeys(("axn", "annuity"), "adue is paid in advance, and a in arrears."),
    **dict.fromkeys(("ex", "e_x"), "e counts whole years, and ecirc is the complete expectation."),
}

# In lifecontingencies, m is the deferment and k is the number of payments a year.
LIFECONTINGENCIES_FUNCTIONS = ("axn", "Axn", "AExn", "IAxn", "DAxn", "Iaxn")
LIFECONTINGENCIES_ARGUMENTS = {"m": "defer", "k": "m"}
# An argument that a function lacks may go by the other name.
ARGUMENTS = {"t": "n", "n": "t", "u": "defer", "age": "x", "term": "n", "interest": "i"}
