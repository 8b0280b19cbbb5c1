"""Turn the bytes of a file into sheets of text cells, whatever the file's format.

Nothing here knows what the figures mean; that is the job of `readers`. Start with `containers.py`,
which recognises the format and calls its reader, and `sheet.py`, which defines the result. Member
files share `decoding.py`, `separators.py` and `decimal_marks.py` with life tables.
"""
