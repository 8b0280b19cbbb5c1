"""Worked steps, symbols in words, and why a claim is false."""
