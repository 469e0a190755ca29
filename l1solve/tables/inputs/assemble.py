"""The arrays of a problem, from its tables."""

from .alignment import align, align_frames
from .matrix import read_matrix, stand_upright
from .record import Inputs, Picking, Sources
from .sides import add_by_column, tables_by_row
from .signal import read_signal


def assemble(sources: Sources, picking: Picking, has_features: bool) -> Inputs:
    others = tables_by_row(sources)
    if sources.response is not None and sources.response is not sources.matrix:
        if not sources.targets and sources.matrix.height != 1:
            stand_upright(sources.response)
        others.insert(0, sources.response)
    (align if sources.from_files else align_frames)(sources.matrix, others)
    inputs = (read_matrix if has_features else read_signal)(sources, picking)
    add_by_column(inputs, sources)
    return inputs
