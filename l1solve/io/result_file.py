"""The result file, format 1: plain HDF5. A comparison is a file of several such groups."""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from l1solve import __version__
from l1solve.arrays import is_sparse
from l1solve.errors import DataError
from l1solve.io.files import explained
from l1solve.result import Record, Result
from l1solve.storage.shards import open_hdf5
from l1solve.storage.sources import in_memory
from l1solve.tables.table import decoded

RESULT, COMPARISON, VERSION = "l1solve-result", "l1solve-comparison", 1
_SCALARS = ("problem", "solver", "status", "objective", "gap", "iterations", "seconds")
_JSON = ("options", "inputs", "columns", "warnings")
_STAMP = ("format", "format_version", "l1solve_version")
_RECORDS = ("trace", "path", "cv", "refit")


@dataclass
class Saved:
    """A result with the story of how it was asked for."""

    result: Result
    command: str = ""
    inputs: list[dict[str, Any]] = field(default_factory=list)
    # How files were read, and how their columns became features.
    columns: dict[str, Any] = field(default_factory=dict)
    version: str = __version__

    def attributes(self) -> dict[str, Any]:
        result = self.result
        return {
            "format": RESULT,
            "format_version": VERSION,
            "l1solve_version": self.version,
            **{name: getattr(result, name) for name in _SCALARS},
            "converged": result.converged,
            "lambda": result.lam,
            "nonzeros": result.nonzeros,
            **result.details,
            "command": self.command,
            "options": result._options,
            "inputs": self.inputs,
            "columns": self.columns,
            "warnings": result.warnings,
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
            _put(group, key, value, compress=(name, key) == ("path", "coef"))


def _write(group: Any, saved: Saved) -> None:
    result = saved.result
    for name, value in saved.attributes().items():
        value = json.dumps(value, default=str) if name in _JSON else value
        group.attrs[name] = storable(value) if isinstance(value, str) else value
    for name in ("coef", "intercept", "dual", "covariance", "feature_names"):
        if (value := getattr(result, name)) is not None:
            _put(group, name, value)
    for name in _RECORDS:
        if (record := getattr(result, name)) is not None:
            _put_record(group, name, record)
    if result._arrays:
        _put_record(group, "model", result._arrays)


def image(fill: Callable[[Any], None]) -> memoryview:
    """A file's bytes. HDF5 cannot recover from a full disk, so it never writes to one itself."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        fill(file)
    return buffer.getbuffer()


def result_image(saved: Saved) -> memoryview:
    return image(lambda file: _write(file, saved))


def comparison_image(runs: list[Saved]) -> memoryview:
    def fill(file: Any) -> None:
        file.attrs.update(zip(_STAMP, (COMPARISON, VERSION, __version__)))
        file.attrs.update(problem=runs[0].result.problem, command=storable(runs[0].command))
        for number, saved in enumerate(runs, 1):
            _write(file.create_group(f"runs/{number}"), saved)

    return image(fill)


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


def _read(group: Any) -> Saved:
    facts = {name: _plain(value) for name, value in group.attrs.items()}
    options, inputs, columns, warnings = (json.loads(facts.pop(name)) for name in _JSON)
    command, version = facts.pop("command"), facts["l1solve_version"]
    for name in (*_STAMP, "converged", "nonzeros"):
        del facts[name]
    result = Result(
        **{name: facts.pop(name) for name in _SCALARS},
        **{name: _get(group[name]) for name in ("coef", "intercept", "dual")},
        **{name: _get(group.get(name)) for name in (*_RECORDS, "covariance", "feature_names")},
        lam=facts.pop("lambda"),
        details=facts,
        warnings=warnings,
        _options=options,
        _arrays=_get(group.get("model")) or {},
    )
    return Saved(result, command, inputs, columns, version)


def read_any(path: str) -> Saved | list[Saved]:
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
            if (version := file.attrs["format_version"]) > VERSION:
                raise DataError(
                    f"{path} has format {version}, from a newer l1solve. Upgrade to read it."
                )
            if kind == RESULT:
                return _read(file)
            return [_read(file["runs"][number]) for number in sorted(file["runs"], key=int)]


def read_result(path: str) -> Saved:
    saved = read_any(path)
    if isinstance(saved, list):
        raise DataError(f"{path} is a comparison of solvers. Give the result of a single fit.")
    return saved
