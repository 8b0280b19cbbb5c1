"""The rules of loading and of `check`."""
