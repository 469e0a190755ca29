"""A file that holds several named arrays."""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any

from l1solve.errors import DataError, listing, shape_text, suggestion
from l1solve.runtime.records import frozen, mutable
from l1solve.tables.table import Table, name_key


@frozen
class Entry:
    shape: tuple[int, ...] | None
    open: Callable[[], Table]


@mutable
class Container:
    source: str
    entries: dict[str, Entry]
    # What `generate` recorded, if it wrote the file.
    generated: dict[str, Any] = field(default_factory=dict)

    def lookup(self, names: Sequence[str]) -> str | None:
        """The entry with one of these names in either case, at the top or in just one group."""
        for name in (name.strip("/") for name in names):
            if name in self.entries:
                return name
            whole = [key for key in self.entries if name_key(key) == name_key(name)]
            nested = [key for key in self.entries if name_key(key).endswith("/" + name_key(name))]
            if len(whole or nested) == 1:
                return (whole or nested)[0]
        return None

    def named(self, name: str) -> Table:
        if (key := self.lookup([name])) is None:
            hint = suggestion(name.strip("/"), self.entries)
            raise DataError(
                f"{self.source} has no dataset {name!r}.{hint} It holds: {self.contents()}."
            )
        return self.entries[key].open()

    def part(self, name: str) -> "Table | Container":
        """A dataset, or a group of them."""
        prefix = name.strip("/") + "/"
        inside = {key: entry for key, entry in self.entries.items() if key.startswith(prefix)}
        is_group = inside and name.strip("/") not in self.entries
        return Container(self.source, inside) if is_group else self.named(name)

    def pick(self, names: Sequence[str]) -> Table:
        """The entry with one of these names, or else the only one."""
        key = self.lookup(names) or (next(iter(self.entries)) if len(self.entries) == 1 else None)
        if key is None:
            raise self.ambiguous(names[0])
        return self.entries[key].open()

    def ambiguous(self, role: str) -> DataError:
        if not self.entries:
            return DataError(f"{self.source} holds no numeric arrays. Check how it was saved.")
        return DataError(
            f"{self.source} does not say which dataset is {role}. It holds: {self.contents()}. "
            f"Name each input, as in {self.source}:/{next(iter(self.entries))}."
        )

    def contents(self) -> str:
        shapes = {key: entry.shape for key, entry in self.entries.items()}
        return listing(
            (
                f"/{key}" + ("" if shape is None else f" ({shape_text(shape)})")
                for key, shape in shapes.items()
            ),
            30,
        )


# What a file holds.
Content = Table | Container
