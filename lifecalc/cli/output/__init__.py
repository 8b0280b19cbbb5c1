"""An answer on its way out: its shape, its format and its destination."""
