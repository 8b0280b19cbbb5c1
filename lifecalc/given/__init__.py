"""Answering a question from given facts, such as "A45 = 0.3 and i = 5%; find adue45".

The table may be partly or wholly unknown, and so may the rate of interest and any names in the
facts. No algebra is done. Instead, every unknown is given a starting value, including the rates of
mortality at the ages that the facts depend on, and Newton's method moves them until the facts hold.
The result is called a fit. Several fits are made, from very different starts, so they differ in
everything that the facts leave open. The question is then evaluated on each. If the fits agree,
the facts fix the answer. If they do not, it is refused, and the message says what would fix it.

Read `answers.py` first. The files follow the steps of the method:

    Reading the question   problem.py, facts.py, ages_and_terms.py, question_tables.py
    Listing the unknowns   trial.py, trial_setup.py, ages_used.py, free_hazards.py
    Choosing the starts    starts.py, then far_starts.py and paths.py for other solutions
    Making the fits        fitting.py makes one, and search.py decides which to make
    Comparing the fits     agreement.py, solution.py, discontinuities.py, double_roots.py
    Explaining the result  explaining.py, missing_facts.py, related_values.py
"""
