"""From columns to mortality."""
