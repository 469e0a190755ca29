from dataclasses import field, replace

import pytest

from l1solve.runtime.records import frozen, mutable


@frozen
class Size:
    width: int
    height: int = 1


@mutable
class Bag:
    items: list = field(default_factory=list)


def test_frozen_records_are_values():
    assert Size(2) == Size(2, 1) != replace(Size(2), height=3)
    assert Size(2) != (2, 1)
    assert {Size(2): "found"}[Size(2, 1)] == "found"
    assert repr(Size(2)) == "Size(width=2, height=1)"


def test_other_records_compare_but_do_not_hash():
    assert Bag() == Bag([]) != Bag([1])
    with pytest.raises(TypeError):
        hash(Bag())
