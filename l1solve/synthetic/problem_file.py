"""Writing a generated problem: one HDF5 file, one CSV table, or a folder of arrays."""

import io
import json
from pathlib import Path
from typing import IO, Any
from zlib import crc32

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError, UsageError
from l1solve.io.destination import Destination
from l1solve.io.files import RECIPE_FILE
from l1solve.io.formats.hdf5 import PROBLEM_FORMAT
from l1solve.io.hdf5_output import hdf5_content
from l1solve.io.result_file import format_of
from l1solve.options.families import FAMILIES
from l1solve.problems.catalogue import SPECS

from .presets import Preset

EXACT = "%.17g"


def table_columns(preset: Preset, arrays: dict[str, Array]) -> tuple[list[str], list[str]]:
    """The names of the features x1, x2, ..., and of the responses or the signal."""
    spec = SPECS[preset.problem]
    if "groups" in arrays:
        raise UsageError("A table has no place for the groups. Give -o a .h5 file or a folder.")
    features = [f"x{j + 1}" for j in range(preset.columns or 0)]
    if spec.feature_axes and not spec.has_response:
        return features, []
    if FAMILIES[preset.family].has_events:
        return features, ["time", "status"]
    count = np.prod(arrays[spec.roles[-1]].shape[1:], dtype=int)
    return features, ["y"] if count == 1 else [f"y{k + 1}" for k in range(count)]


def write_table(file: IO[Any], preset: Preset, arrays: dict[str, Array]) -> None:
    features, responses = table_columns(preset, arrays)
    table = np.column_stack([arrays[role] for role in SPECS[preset.problem].roles])
    np.savetxt(file, table, EXACT, ",", header=",".join(features + responses), comments="")


class ProblemWriter:
    """Checks its destinations when it is made, before anything is drawn."""

    def __init__(self, name: str, kind: str, force: bool) -> None:
        self.folder, self.kind, self.force = Path(name), kind, force
        if kind == "h5":
            self.single = Destination(name, lambda path: format_of(path) == PROBLEM_FORMAT, force)
        elif kind == "table":
            self.single = Destination(name, lambda path: False, force)
        elif self.folder.exists() and not self.folder.is_dir():
            raise DataError(f"{name} is a file, not a folder. Give -o another name.")

    def write(self, preset: Preset, arrays: dict[str, Array], recipe: dict[str, Any]) -> None:
        def fill(file: Any) -> None:
            file.attrs.update(format=PROBLEM_FORMAT, format_version=1, recipe=json.dumps(recipe))
            file.attrs.update(
                {key: recipe[key] for key in ("problem", "preset", "lambda") if key in recipe}
            )
            file.update(arrays)

        if self.kind == "h5":
            self.single.fill(hdf5_content(fill))
        elif self.kind == "table":
            with self.single.writing() as file:
                write_table(file, preset, arrays)
        else:
            self._write_folder(arrays, recipe)

    def _unchanged(self) -> set[str]:
        """The files that an earlier run wrote here, and that no one has edited since."""
        try:
            recipe = json.loads((self.folder / RECIPE_FILE).read_text())
            if recipe["format"] != PROBLEM_FORMAT:
                return set()
            present = [path for path in self.folder.iterdir() if path.name in recipe["files"]]
            return {
                RECIPE_FILE,
                *(
                    path.name
                    for path in present
                    if crc32(path.read_bytes()) == recipe["files"][path.name]
                ),
            }
        except (OSError, ValueError, KeyError, TypeError):
            return set()

    def _content(self, array: Array) -> memoryview:
        content = io.BytesIO()
        if self.kind == "npy":
            np.save(content, array)
        else:
            np.savetxt(content, array, EXACT, ",")
        return content.getbuffer()

    def _write_folder(self, arrays: dict[str, Array], recipe: dict[str, Any]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        ours, names, sums = self._unchanged(), [f"{name}.{self.kind}" for name in arrays], {}
        *places, note = (
            Destination(str(self.folder / name), lambda path: path.name in ours, self.force)
            for name in (*names, RECIPE_FILE)
        )
        for name, place, array in zip(names, places, arrays.values()):
            place.write(content := self._content(array))
            sums[name] = crc32(content)
        note.write(
            json.dumps({"format": PROBLEM_FORMAT, **recipe, "files": sums}, indent=1).encode()
        )
        # The truth of an earlier problem must not stay beside this one.
        for name in ours - {*names, RECIPE_FILE}:
            (self.folder / name).unlink()
