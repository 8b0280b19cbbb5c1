"""Expressions over a CSV of any size, block by block. Only this package loads Polars."""
