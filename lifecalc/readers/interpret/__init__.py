"""This package decides what each column of a block is, and reads its figures.

There are three kinds of evidence: the words of a header (header_words.py), the identities that
hold between the columns of a life table (identities.py and linking.py), and the size and shape of
a column by itself (shapes.py). The figures decide, and the words choose among what they allow.

Read reading.py first, which records the decision for one column. Then read identify.py, which
lists the steps. This package may import `locate`, but `locate` never imports this one.
"""
