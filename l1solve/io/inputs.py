"""Opening the files of one command, as the tables that a problem's arrays are made from."""

import os
from collections.abc import Sequence

from l1solve.errors import DataError, UsageError, listing
from l1solve.io.container import Container, Content
from l1solve.io.files import Files
from l1solve.io.names import split_name
from l1solve.options.combinations import Given
from l1solve.problems.spec import Spec
from l1solve.tables.columns import transposed
from l1solve.tables.inputs.assemble import assemble
from l1solve.tables.inputs.record import BY_ROW, Inputs, Picking, Sources
from l1solve.tables.inputs.sides import plain_values
from l1solve.tables.table import Table


def _has_several(opened: Content) -> bool:
    return isinstance(opened, Container) and len(opened.entries) > 1


def _matrix(spec: Spec, first: Content, given: Given) -> Table:
    names = spec.inputs[0]
    if isinstance(first, Table):
        return first
    if given.get("data"):
        return first.pick((*names[1:], names[0]))
    if spec.takes_square(given) and _has_several(first) and not first.lookup(names[:1]):
        raise DataError(
            f"{first.source} has no dataset {names[0]}. It holds: {first.contents()}. "
            "If X holds samples, add --data."
        )
    return first.pick(names)


def _dataset(first: Content, targets: Sequence[str]) -> Table | None:
    """The container's dataset that --target names, if it names one."""
    if isinstance(first, Container) and _has_several(first) and len(targets) == 1:
        return first.named(targets[0]) if first.lookup(targets) else None
    return None


def _add_response(sources: Sources, spec: Spec, first: Content) -> None:
    """From the one input that was given."""
    matrix = sources.matrix
    if dataset := _dataset(first, sources.targets):
        sources.response, sources.targets = dataset, ()
    elif sources.targets:
        sources.response = matrix
    elif isinstance(first, Container) and _has_several(first):
        sources.response = first.pick(spec.inputs[1])
        if matrix.source.rpartition("/")[0] != sources.response.source.rpartition("/")[0]:
            raise first.ambiguous(spec.roles[1])
    else:
        known = f" It has: {listing(filter(None, matrix.names), 30)}." if matrix.names else ""
        raise UsageError(
            f"{matrix.source} is one table, so name its response with --target, or give a second "
            f"file.{known}"
        )


def is_file(name: str) -> bool:
    return name == "-" or os.path.exists(split_name(name)[0])


def open_by_row(
    role: str, name: str, first: Content, tables: Sequence[Table], files: Files
) -> Table | str:
    """A file, a dataset beside the matrix, or the name of a column of one of the `tables`."""
    is_column = any(table.matches(name) for table in tables)
    # Where a name is both, --by means the column, and the other options the file.
    if is_column and (role == "by" or not is_file(name)):
        return name
    if not is_file(name) and (dataset := _dataset(first, [name])):
        return dataset
    if is_file(name) or any(mark in name for mark in "./*?"):
        return files.table(name, [role], vector=True)
    return name


def _open_side(role: str, name: str, spec: Spec, files: Files) -> Table:
    vector = role != "operator" and spec.feature_axes < 2
    return files.table(name, [role, "coef"] if role == "truth" else [role], vector)


def open_first(spec: Spec, names: Sequence[str], files: Files) -> Content:
    if len(names) > len(spec.inputs):
        raise UsageError(
            f"{spec.name} takes {'one or two inputs' if spec.has_response else 'one input'}, "
            f"but got {len(names)}. "
            "To read several files as row shards, put their pattern in quotes."
        )
    return files.open(names[0], vector=not spec.feature_axes)


def open_sources(
    spec: Spec,
    first: Content,
    more: Sequence[str],
    files: Files,
    given: Given,
    sides: dict[str, str],
    response: bool = True,
) -> Sources:
    """`sides` has the files or columns of options such as weights."""
    targets = tuple(given.get("target", ()))
    if not spec.feature_axes and isinstance(first, Container) and _has_several(first) and targets:
        matrix, targets = first.named(targets[0]), targets[1:]
    else:
        matrix = _matrix(spec, first, given)
    matrix = transposed(matrix) if files.reading.transpose else matrix
    sources = Sources(spec.roles, matrix, None, targets)
    if more:
        sources.response = files.table(more[0], spec.inputs[1], vector=True)
    elif spec.has_response and response:
        _add_response(sources, spec, first)
    tables = [matrix, sources.response or matrix]
    for role, name in sides.items():
        if role in BY_ROW:
            sources.sides[role] = open_by_row(role, name, first, tables, files)
        else:
            sources.sides[role] = _open_side(role, name, spec, files)
    return sources


def load(
    spec: Spec, names: Sequence[str], files: Files, given: Given, sides: dict[str, str]
) -> Inputs:
    first = open_first(spec, names, files)
    sources = open_sources(spec, first, names[1:], files, given, sides)
    inputs = assemble(sources, Picking.of(given, spec.has_families), bool(spec.feature_axes))
    if isinstance(first, Container) and first.generated.get("problem") == spec.name:
        inputs.generated = first.generated
        rearranged = files.reading.transpose or "drop" in given or "target" in given
        same_family = first.generated.get("family", "gaussian") == given.get("family", "gaussian")
        if "truth" in first.entries and "truth" not in sides and same_family and not rearranged:
            inputs.extras["truth"] = plain_values(first.named("truth"))
    return inputs
