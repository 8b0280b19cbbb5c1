"""From a block of figures to what each column is."""
