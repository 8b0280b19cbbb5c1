"""Records can be read without any of the parts that are particular to batch."""

from lifecalc.files.stream import open_bytes
from lifecalc.notation.running import run_block
from lifecalc.notation.scope import PendingTable, Scope
from lifecalc.records.cells import CellFormats
from lifecalc.records.header import expected_names
from lifecalc.records.reader import RecordReader
from lifecalc.records.sources import open_rows

POLICIES = """Policies in force
id;start;amount;cause
1;25.03.2001;1.000,50 €;death
2;01.02.2003;2.000,00 €;lapse
Total;;3.000,50 €;
"""


def test_a_file_becomes_typed_rows_with_their_lines(write):
    texts = [
        'held=years(start,"2004-02-01")',
        "paid=amount*2",
        'died=cause=="death"',
        'late=start>"2003-01-31"',
    ]
    with open_bytes(write(POLICIES)) as stream:
        source = open_rows(stream, expected_names(texts, []), CellFormats())
        records = RecordReader(source, texts, CellFormats())
        (block,) = records.blocks()
    scope = Scope(PendingTable(), {}, records.variables(block, records.new_lexicon()))
    years, paid, died, late = run_block(records.expressions, scope)
    assert block.lines.tolist() == [3, 4]
    assert years[1] == 1
    assert paid.tolist() == [2001, 4000]
    assert died.tolist() == [True, False]
    assert late.tolist() == [False, True]
