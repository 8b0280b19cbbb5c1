"""Numerical tools that know nothing of mortality."""
