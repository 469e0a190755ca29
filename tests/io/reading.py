"""Reading a file as the commands do, without fitting it."""

from l1solve.arrays import is_sparse
from l1solve.io.files import Files
from l1solve.io.reading import Reading
from l1solve.runtime.progress import Progress, reporting_to


def read(name, reading=None, **options):
    """The table, loaded, with its dense `numbers` and its `warnings`."""
    observer = Progress()
    with reporting_to(observer), Files(reading or Reading(**options)) as files:
        table = files.table(str(name), ["X"])
        values = table.matrix()
    table.numbers = values.toarray() if is_sparse(values) else values
    table.warnings = observer.warnings
    return table
