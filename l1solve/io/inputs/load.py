"""Reading all the files of one command."""

from collections.abc import Sequence

from l1solve.io.container import Container
from l1solve.io.files import Files
from l1solve.io.inputs.matrix import read_matrix
from l1solve.io.inputs.record import Inputs
from l1solve.io.inputs.sides import open_side, plain_values, side_values
from l1solve.io.inputs.signal import read_signal


def load(
    problem: str, names: Sequence[str], files: Files, extras: dict[str, str], samples: bool = False
) -> Inputs:
    """`extras` names the files of options such as weights. `samples` is glasso's --data."""
    first = files.open(names[0], vector=problem == "fused")
    sides = {role: open_side(files, name, role, problem) for role, name in extras.items()}
    by_row = [sides[role] for role in ("weights", "folds") if role in sides]
    if problem == "fused":
        inputs = read_signal(first, files, by_row)
    else:
        inputs = read_matrix(problem, first, names[1:], files, by_row, samples)
    for role, table in sides.items():
        inputs.extras[role] = side_values(inputs, role, table)
        inputs.describe(role, table, inputs.extras[role])
    if isinstance(first, Container) and first.generated.get("problem") == problem:
        inputs.generated, reading = first.generated, files.reading
        as_generated = not (reading.drop or reading.transpose or reading.target)
        if as_generated and "truth" in first.entries and "truth" not in extras:
            inputs.extras["truth"] = plain_values(first.named("truth"))
    return inputs
