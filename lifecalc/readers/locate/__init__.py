"""From sheets to blocks of figures, with their labels."""
