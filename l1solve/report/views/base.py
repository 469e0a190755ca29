"""What the summary and the tables ask of each form of answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from l1solve.answer.data import Answer
from l1solve.arrays import Array

# A label and its text.
Line = tuple[str, str]


class Listing(NamedTuple):
    """A table as columns. Names may repeat, since users choose some of them."""

    header: list[str]
    columns: list[Array]

    def rows(self) -> Iterator[tuple[object, ...]]:
        """A few thousand at a time, since a signal may have many millions."""
        for start in range(0, len(self.columns[0]) if self.columns else 0, 4096):
            yield from zip(*(column[start : start + 4096].tolist() for column in self.columns))

    def take(self, which: Array) -> "Listing":
        return Listing(self.header, [column[which] for column in self.columns])

    def without(self, *names: str) -> "Listing":
        kept = [k for k, name in enumerate(self.header) if name not in names]
        return Listing([self.header[k] for k in kept], [self.columns[k] for k in kept])

    def adding(self, name: str, column: Array) -> "Listing":
        return Listing([*self.header, name], [*self.columns, column])


class View(ABC):
    def __init__(self, answer: Answer) -> None:
        self.answer = answer

    @abstractmethod
    def listing(self) -> Listing:
        """The answer, as --format csv prints it."""

    def full_listing(self) -> Listing:
        """The same with what helps to read it, for `show --table coef`."""
        return self.listing()

    @abstractmethod
    def highlights(self, count: int) -> tuple[Listing, int]:
        """The rows that matter most, and how many there are in all."""

    @abstractmethod
    def findings(self) -> Iterator[Line]: ...

    def model(self) -> Iterator[Line]:
        """What was fitted, besides λ."""
        return iter(())

    def lambda_note(self) -> str:
        return ""

    def path_sizes(self) -> tuple[str, Array]:
        """What counts as a model's size, and the size at each λ."""
        assert self.answer.path is not None
        return "nonzeros", self.answer.path.nonzeros
