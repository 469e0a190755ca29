"""Writing a generated problem: one HDF5 file, one CSV table, or a folder of arrays."""

import io
import json
from pathlib import Path
from typing import IO, Any
from zlib import crc32

import numpy as np

from l1solve.arrays import Array
from l1solve.errors import DataError
from l1solve.io.destination import Destination
from l1solve.io.files import RECIPE_FILE
from l1solve.io.formats.hdf5 import PROBLEM_FORMAT
from l1solve.io.result_file import format_of, image

EXACT = "%.17g"


def write_table(file: IO[Any], arrays: dict[str, Array]) -> None:
    """The features x1, x2, ... and then the response y; or S; or the signal y."""
    matrix = next((arrays[name] for name in "SXA" if name in arrays), None)
    response = arrays.get("y", arrays.get("b"))
    names = [] if matrix is None else [f"x{j + 1}" for j in range(matrix.shape[1])]
    table = np.column_stack([part for part in (matrix, response) if part is not None])
    header = ",".join(names + ["y"] * (response is not None))
    np.savetxt(file, table, EXACT, ",", header=header, comments="")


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

    def write(self, arrays: dict[str, Array], recipe: dict[str, Any]) -> None:
        def fill(file: Any) -> None:
            file.attrs.update(format=PROBLEM_FORMAT, format_version=1, recipe=json.dumps(recipe))
            file.attrs.update(
                {key: recipe[key] for key in ("problem", "preset", "lambda") if key in recipe}
            )
            file.update(arrays)

        if self.kind == "h5":
            self.single.write(image(fill))
        elif self.kind == "table":
            with self.single.writing() as file:
                write_table(file, arrays)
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
