"""Find and load the improvement scales that a `TableSpec` names.

A scale can come from any file that a life table can. Its figures are located as if they were a
column of qx, and `readers/scales.py` turns them into a `Scale`.
"""

from dataclasses import replace

from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, quote, unknown_choice
from lifecalc.files.cells import DECIMAL_MARKS
from lifecalc.readers.picking import distinguishing_keys
from lifecalc.readers.raw import RawTable
from lifecalc.readers.scales import CONVENTIONS, build_scale, is_marked_as_scale, look_like_scales
from lifecalc.sources import soa_database
from lifecalc.sources.loader import TableLoader
from lifecalc.sources.source_to_model import UnreadableFile, no_such_table_error
from lifecalc.sources.spec import TableSpec


def scales_in(spec: TableSpec, loader: TableLoader) -> list[TableSpec]:
    """Return a spec for each improvement scale in the file, if it holds no life table."""
    if spec.use or not spec.is_file:
        return []
    file_spec = _without_conventions(spec)
    try:
        life_tables = loader.tables_in(replace(file_spec, labels={}))
    except UnreadableFile:
        life_tables = []
    if not all(is_marked_as_scale(table) for table in life_tables):
        return []
    try:
        tables = loader.tables_in(replace(file_spec, use="qx"))
    except UnreadableFile:
        return []
    if not look_like_scales(tables, spec.table):
        return []

    # The tables of the different years are the columns of one scale.
    keys = [key for key in distinguishing_keys(tables) if key != "year"]
    scales: dict[tuple[str | None, ...], TableSpec] = {}
    for table in tables:
        labels = {key: table.labels[key] for key in keys if key in table.labels}
        identity = tuple(labels.get(key) for key in keys)
        scales[identity] = replace(spec, labels={**spec.labels, **labels})
    return list(scales.values())


def read_scale(spec: TableSpec, loader: TableLoader) -> Scale:
    scale, _columns = scale_and_columns(spec, loader)
    return scale


def scale_and_columns(spec: TableSpec, loader: TableLoader) -> tuple[Scale, list[RawTable]]:
    """Return the scale, and the figures of each of its years as they stand in the file."""
    conventions = _stated_conventions(spec)
    spec = _without_conventions(spec)
    if not spec.is_file:
        if soa_database.has_prefix(spec.table):
            raise no_such_table_error(spec.table)
        raise LifecalcError(
            f"{setting('improve')} takes a rate such as 1.5% or a file, and "
            f"{quote(spec.table, 200)} is neither."
        )
    picked = loader.resolve_labels(replace(spec, use=spec.use or "qx"))
    if any(picked.steps):
        raise LifecalcError(f"{spec.name} is an improvement scale, which cannot be adjusted.")
    scale, columns = build_scale(
        loader.tables_in(picked),
        spec.name,
        conventions=conventions,
        decimal_mark=DECIMAL_MARKS.get(spec.decimal or ""),
        user_named_columns=bool(spec.use),
        user_picked_tables=bool(spec.labels),
    )
    return replace(scale, name=spec.name + spec.written), columns


def _stated_conventions(spec: TableSpec) -> dict[str, str]:
    """Return the conventions that follow the #, such as `negative=improvement`."""
    stated = {key: value.lower() for key, value in spec.labels.items() if key in CONVENTIONS}
    for key, value in stated.items():
        if value not in CONVENTIONS[key]:
            raise unknown_choice(f"value for {key}", value, CONVENTIONS[key])
    return stated


def _without_conventions(spec: TableSpec) -> TableSpec:
    labels = {key: value for key, value in spec.labels.items() if key not in CONVENTIONS}
    return replace(spec, labels=labels)
