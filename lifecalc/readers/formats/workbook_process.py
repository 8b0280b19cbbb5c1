"""A script that prints the sheets of the workbook on its standard input, as JSON.

It runs as a process of its own under a memory limit: a tiny workbook can claim billions of cells,
and the library then aborts the process rather than raise an error.
"""

import io
import json
import sys
from contextlib import suppress


def main(most_bytes: int, most_cells: int) -> None:
    from python_calamine import CalamineWorkbook

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets, cells = {}, 0
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        if cells > most_cells:
            raise MemoryError
        sheets[name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
