"""Survival by age: tables, laws, formulas, and tables made from them."""
