"""From text to a table: bytes, then a grid of cells, then columns, then mortality."""
