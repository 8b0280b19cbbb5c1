"""The value of payments that hang on lives."""
