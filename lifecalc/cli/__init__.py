"""The command line: a short file for each command, over shared options and output."""
