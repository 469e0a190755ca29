"""The result file: plain HDF5. A comparison is a file of several such groups.

Format 2 has the layout of format 1. It marks the models that release 1.0 would predict wrongly.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from l1solve import __version__
from l1solve.answer.data import Answer, Origin, Record, spec_of
from l1solve.arrays import is_sparse
from l1solve.errors import DataError
from l1solve.io.destination import Destination
from l1solve.io.failures import explained
from l1solve.io.hdf5_output import Writer, hdf5_content
from l1solve.runtime import progress
from l1solve.storage.shards import open_hdf5
from l1solve.storage.sources import in_memory
from l1solve.tables.table import decoded

RESULT = "l1solve-result"
COMPARISON = "l1solve-comparison"
NEWEST_FORMAT = 2
_SCALARS = ("problem", "solver", "status", "objective", "gap", "iterations", "seconds")
_JSON = ("options", "inputs", "columns", "warnings")
_STAMP = ("format", "format_version", "l1solve_version")
_OTHER_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".json", ".xlsx", ".parquet", ".feather"),
    *(".npy", ".npz", ".mat", ".rds", ".pkl", ".png", ".pdf", ".svg"),
)
_RECORDS = ("trace", "path", "cv", "refit", "stability")
_OPTIONAL = ("dual", "covariance", "feature_names", "classes", "response_names")


def format_version(answer: Answer) -> int:
    given = answer.options | answer.model
    if answer.response_names is not None:
        given["response_names"] = answer.response_names
    return 2 if answer.dual is None or spec_of(answer).is_new_model(given) else 1


def attributes(answer: Answer) -> dict[str, Any]:
    return {
        "format": RESULT,
        "format_version": format_version(answer),
        "l1solve_version": answer.origin.version,
        **{name: getattr(answer, name) for name in _SCALARS},
        "converged": answer.converged,
        "lambda": answer.lam,
        "nonzeros": answer.nonzeros,
        **answer.details,
        "command": answer.origin.command,
        "options": answer.options,
        "inputs": answer.origin.inputs,
        "columns": answer.origin.columns,
        "warnings": answer.warnings,
    }


def storable(text: str) -> str:
    """HDF5 strings hold neither NUL nor the surrogates that stand for undecodable file names."""
    return text.replace("\0", " ").encode("utf-8", "backslashreplace").decode()


def _put(group: Any, name: str, value: Any, compress: bool = False) -> None:
    if is_sparse(value):
        parts = {"data": value.data, "indices": value.indices, "indptr": value.indptr}
        _put_record(group, name, {**parts, "shape": np.array(value.shape)})
    elif isinstance(value, list) or np.asarray(value).dtype.kind == "U":
        group.create_dataset(
            name, data=[storable(str(text)) for text in value], dtype=h5py.string_dtype()
        )
    else:
        group.create_dataset(name, data=value, **({"compression": 1} if compress else {}))


def _put_record(parent: Any, name: str, record: dict[str, Any]) -> None:
    group = parent.create_group(name)
    for key, value in record.items():
        if np.isscalar(value) and key != "intercept":
            group.attrs[key] = value
        else:
            _put(group, key, value, compress=key in ("coef", "frequency") and name != "refit")


def _write(group: Any, answer: Answer) -> None:
    for name, value in attributes(answer).items():
        value = json.dumps(value, default=str) if name in _JSON else value
        group.attrs[name] = storable(value) if isinstance(value, str) else value
    for name in ("coef", "intercept", *_OPTIONAL):
        if (value := getattr(answer, name)) is not None:
            _put(group, name, value)
    for name in _RECORDS:
        if (record := getattr(answer, name)) is not None:
            _put_record(group, name, record)
    if answer.model:
        _put_record(group, "model", answer.model)


def result_content(answer: Answer) -> Writer:
    return hdf5_content(lambda file: _write(file, answer))


def comparison_content(runs: Sequence[Answer]) -> Writer:
    def fill(file: Any) -> None:
        file.attrs.update(zip(_STAMP, (COMPARISON, format_version(runs[0]), __version__)))
        file.attrs.update(problem=runs[0].problem, command=storable(runs[0].origin.command))
        for number, answer in enumerate(runs, 1):
            _write(file.create_group(f"runs/{number}"), answer)

    return hdf5_content(fill)


def destination_for(name: str, kind: str, force: bool, inputs: Iterable[str] = ()) -> Destination:
    if (suffix := Path(name).suffix.lower()) in _OTHER_SUFFIXES:
        progress.current().warn(
            f"{name} will hold HDF5, whatever {suffix} suggests. For a table of the coefficients, "
            "use a command's --format csv, or Result.table."
        )
    return Destination(name, lambda path: format_of(path) == kind, force, inputs)


def format_of(path: Path | str) -> str | None:
    try:
        with open_hdf5(path) as file:
            return decoded(file.attrs.get("format", ""))
    except (OSError, ValueError, KeyError):
        return None


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _get(node: Any) -> Any:
    if node is None:
        return None
    if isinstance(node, h5py.Dataset):
        if node.dtype.kind == "O":
            return [decoded(text) for text in node[()]]
        return in_memory(node) if node.shape else _plain(node[()])
    record = Record({name: _get(child) for name, child in node.items()})
    record.update({name: _plain(value) for name, value in node.attrs.items()})
    if "indptr" in record:
        import scipy.sparse as sp

        matrix = sp.csr_array((record.data, record.indices, record.indptr), tuple(record.shape))
        matrix.check_format(full_check=True)
        return matrix
    return record


def _read(group: Any) -> Answer:
    facts = {name: _plain(value) for name, value in group.attrs.items()}
    options, inputs, columns, warnings = (json.loads(facts.pop(name)) for name in _JSON)
    origin = Origin(facts.pop("command"), inputs, columns, facts["l1solve_version"])
    for name in (*_STAMP, "converged", "nonzeros"):
        del facts[name]
    answer = Answer(
        **{name: facts.pop(name) for name in _SCALARS},
        **{name: _get(group[name]) for name in ("coef", "intercept")},
        **{name: _get(group.get(name)) for name in (*_RECORDS, *_OPTIONAL)},
        lam=facts.pop("lambda"),
        details=facts,
        warnings=warnings,
        options=options,
        model=_get(group.get("model")) or {},
        origin=origin,
    )
    if answer.classes is not None:
        answer.classes = np.asarray(answer.classes)
    return answer


def read_any(path: str) -> Answer | list[Answer]:
    """A result, or the runs of a comparison."""
    with explained(path):
        with open(path, "rb") as raw:
            kind = format_of(path)
            if kind is None and raw.read(4) == b"\x89HDF":
                raise OSError("HDF5 cannot open it")
        if kind not in (RESULT, COMPARISON):
            raise DataError(
                f"{path} is not an l1solve result. Give the file that a fit wrote with -o."
            )
        with open_hdf5(path) as file:
            if (version := file.attrs["format_version"]) > NEWEST_FORMAT:
                raise DataError(
                    f"{path} has format {version}, from a newer l1solve. Upgrade to read it."
                )
            if kind == RESULT:
                return _read(file)
            return [_read(file["runs"][number]) for number in sorted(file["runs"], key=int)]


def read_result(path: str) -> Answer:
    found = read_any(path)
    if isinstance(found, list):
        raise DataError(f"{path} is a comparison of solvers. Give the result of a single fit.")
    return found
