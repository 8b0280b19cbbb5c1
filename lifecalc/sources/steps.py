"""Apply the adjustments in a TABLE such as `uk.xlsx#scale=90%#age-shift=2`. Each # starts a step.

The values of a step are parsed or loaded into `Changes`, which `core/derived/changes.py` carries
out. `step_keys.py` says how each value is parsed and which field it goes to.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifecalc.core.derived.changes import Changes, apply_changes
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import refuse, spell_settings_with
from lifecalc.errors import LifecalcError, quote
from lifecalc.notation.syntax import values
from lifecalc.sources.loader import TableLoader
from lifecalc.sources.source_to_model import apply_ending
from lifecalc.sources.spec import Step, TableSpec, has_adjustment, parse_spec
from lifecalc.sources.step_keys import ADJUSTMENT_NAMES, ENDING_KEYS, STEP_KEYS, StepKey, ValueKind

# A higher yearly improvement is probably a percentage without its % sign, so it gets a note.
_LARGEST_LIKELY_IMPROVEMENT = 0.1


def apply_steps(model: Mortality, spec: TableSpec, loader: TableLoader) -> Mortality:
    """Return the source's mortality after each of the spec's steps in turn."""
    for number, step in enumerate(spec.steps):
        ending = _ending_of(step, spec)
        if has_adjustment(step):
            # The table is closed first, so that its tail is adjusted too. Before a join it is left
            # open, because a made-up tail would hide a gap between the two tables.
            join_follows = any("then" in later for later in spec.steps[number:])
            close = None if join_follows else (ending.close or spec.close)
            before = TableSpec(spec.table, close=close, assume=ending.assume or spec.assume)
            model = apply_ending(model, before, last=False)
            with spell_settings_with(_spell_as_step):
                model = apply_changes(model, _changes_from_step(step, spec, loader))
        model = apply_ending(model, ending, last=False)
    return model


def _spell_as_step(name: str, choices: Sequence[str]) -> str:
    """Spell a setting for a message as it is written after a #: `born=`, and not `--born`."""
    return f"{name}={' or '.join(choices)}"


def _ending_of(step: Step, spec: TableSpec) -> TableSpec:
    """Return a spec that holds only the step's own closing, assumption and age at selection."""
    ending = {
        key.field: key.parse(str(step[key.name]), key.name)
        for key in ENDING_KEYS
        if key.name in step
    }
    return TableSpec(spec.table, **ending)


def _changes_from_step(step: Step, spec: TableSpec, loader: TableLoader) -> Changes:
    fields: dict[str, Any] = {}
    for name, value in step.items():
        if name not in ADJUSTMENT_NAMES:
            continue
        key = STEP_KEYS[name]
        if isinstance(value, TableSpec):
            fields[key.field] = _load_inner_table(key, value, spec, loader)
        else:
            fields[key.field] = key.parse(value, name)
    return Changes(**fields)


def changes_from_options(
    texts: Mapping[str, str],
    loader: TableLoader,
    *,
    assume: str | None = None,
    close: str | None = None,
) -> Changes:
    """Return the changes that the options of `lifecalc adjust` ask for.

    `texts` has the text of each option that was given, under its name without the dashes. `assume`
    and `close` apply to any table that an option names.
    """
    fields: dict[str, Any] = {}
    for name, text in texts.items():
        key = STEP_KEYS[name]
        if key.kind is ValueKind.TABLE:
            fields[key.field] = loader.load(parse_spec(text, assume=assume, close=close))
        elif key.kind is ValueKind.SCALE:
            fields[key.field] = load_improvement(text, loader)
        else:
            fields[key.field] = key.parse(text, f"--{name}")
    return Changes(**fields)


def _load_inner_table(
    key: StepKey, inner: TableSpec, outer: TableSpec, loader: TableLoader
) -> Mortality | Scale:
    """Load the table or scale that is the value of `key` in one of `outer`'s steps."""
    try:
        if key.inherits_sex and _needs_sex_of(outer, inner, key, loader):
            inner = replace(inner, labels={**inner.labels, "sex": outer.labels["sex"]})
        if key.kind is ValueKind.SCALE:
            return load_improvement(inner, loader)
        return loader.load(inner)
    except LifecalcError as error:
        raise LifecalcError(f"in {key.name}=, {error}") from None


def _needs_sex_of(outer: TableSpec, inner: TableSpec, key: StepKey, loader: TableLoader) -> bool:
    """Return whether `outer` picks a sex, while `inner` has both sexes and picks neither."""
    if "sex" not in outer.labels or "sex" in inner.labels or not inner.is_file:
        return False
    whole_file = replace(inner.source_only(), labels={})
    if key.kind is ValueKind.SCALE:
        whole_file = replace(whole_file, use=inner.use or "qx")
    sexes = {table.labels.get("sex") for table in loader.tables_in(whole_file)}
    return {"male", "female"} <= sexes


def load_improvement(given: float | str | TableSpec, loader: TableLoader) -> Scale:
    """Return the improvement scale for a flat yearly rate, or the one in a file."""
    if isinstance(given, TableSpec):
        spec = given
    elif isinstance(given, str):
        spec = parse_spec(given)
    else:
        return _flat_scale(repr(float(given)))

    if values.is_number(spec.table):
        if spec.written:
            raise LifecalcError(f"{quote(spec.written)} has no effect on a rate of improvement.")
        return _flat_scale(spec.table)
    from lifecalc.sources.scales import read_scale

    return loader.cached(("scale", repr(spec)), lambda: read_scale(spec, loader))


def _flat_scale(text: str) -> Scale:
    rate = values.rate(text, "improvement rate", _LARGEST_LIKELY_IMPROVEMENT)
    reason = "an improvement rate must be below 100%, not {}."
    return Scale.flat(float(refuse(floats(rate), rate >= 1, reason.format)))
