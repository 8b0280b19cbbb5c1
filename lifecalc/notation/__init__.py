"""Formulas and actuarial notation: the grammar, the functions, evaluation and worked steps."""
