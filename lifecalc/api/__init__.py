"""The public functions, which `lifecalc` re-exports and the commands call."""
