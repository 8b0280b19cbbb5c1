"""Questions on given values: facts in the notation, about a table that may be unknown."""
