"""The mathematics, on NumPy arrays. No input, no output."""
