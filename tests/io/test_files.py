"""Names, signatures, and the formats that need no extra."""

import bz2
import gzip
import os
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from l1solve import DataError
from l1solve.io.names import split_name
from l1solve.io.reading import Reading

from .reading import read

X = np.arange(6.0).reshape(3, 2)


def written(text, name="file"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize("name", ["C:/data/X.npy", r"C:\data\part*.npy", r"\\?\D:/X.npy"])
def test_a_drive_is_no_file_with_a_dataset(name):
    assert split_name(name) == (name, None)
    assert split_name(f"{name}:/train/X") == (name, "/train/X")


def test_a_path_through_a_link_and_back():
    os.makedirs("real/bin")
    os.mkdir("other")
    os.symlink("../real/bin", "other/bin")
    np.save("real/X.npy", X)
    np.save("other/X.npy", -X)
    assert_array_equal(read("other/bin/../X.npy").numbers, X)


@pytest.mark.parametrize(
    "word",
    ["RDX", "RDX3", "PAR1", "ARROW1", "FEA1", "BZh9", "CDF", "MATLAB", "PK", "II*", "$FL2", "“NUM"],
)
def test_a_first_column_named_like_a_signature(word):
    assert read(written(f"{word},y\n1,2\n3,5\n".encode("cp1252"))).names == [word, "y"]


@pytest.mark.parametrize("text", ["A\n2\n3\n5\n", "X\n2\n3\n5\n", "RDA2\n2\n3\n5\n"])
def test_one_column_that_begins_like_r(text):
    assert read(written(text)).numbers.ravel().tolist() == [2, 3, 5]


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2_of_any_level(level):
    assert read(written(bz2.compress(b"1,2\n3,5\n", level))).numbers.tolist() == [[1, 2], [3, 5]]


def test_endless_wrapping_is_refused():
    content = b"1,2\n"
    for _ in range(9):
        content = gzip.compress(content)
    with pytest.raises(DataError, match="many times over"):
        read(written(content))


def test_a_zip_of_several_tables_names_them():
    with zipfile.ZipFile("d.zip", "w") as archive:
        archive.writestr("study/X.csv", "a,b\n1,2\n3,5\n")
        archive.writestr("study/y.csv", "y\n7\n9\n")
    assert read("d.zip").names == ["a", "b"]
    assert read("d.zip:/y").numbers.ravel().tolist() == [7, 9]


@pytest.mark.filterwarnings("ignore:Stored array")
def test_many_field_names_beyond_latin_1():
    names = [f"价格{j}" for j in range(900)]
    np.save("u.npy", np.rec.fromarrays(np.ones((900, 2)), names=names))
    assert read("u.npy").names == names


def test_a_matlab_file_that_also_holds_objects():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(array_class):
        return element(6, struct.pack("<II", array_class, 0))

    reference = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    inner = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + reference
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    scipy.io.savemat("d.mat", {"data": X})
    with open("d.mat", "ab") as file:
        file.write(2 * element(14, flags(17) + names + element(14, inner)))
    assert_array_equal(read("d.mat").numbers, X)


def test_a_large_sparse_logical_matlab_matrix(cli):
    matrix = sp.eye_array(200_000, dtype=bool, format="csc")
    scipy.io.savemat("d.mat", {"X": matrix, "y": np.eye(1, 200_000)})
    ran = cli("lasso", "d.mat", "--lambda", 0.5, "--no-save", "--format", "json")
    assert ran.json["nonzeros"] == 1


def market(body, kind="real general"):
    return written(f"%%MatrixMarket matrix coordinate {kind}\n% DD\n2 2 2\n{body}")


@pytest.mark.parametrize("kind", ["real general", "integer general"])
def test_matrix_market_numbers_are_read_whole(kind):
    table = read(market("1 1 1.5D+02\r\n2 2 +2.5d-1", kind))
    assert table.numbers.tolist() == [[150, 0], [0, 0.25]]


@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        ("1 1 1\n2 2 1,5\n", "real general", "'1,5' on line 5"),
        ("1 1 1.0+100\n2 2 1\n", "real general", "on line 4"),
        ("1 1 7\n2 2 8\n", "pattern general", "3 numbers on a line"),
        ("1 2 7\n2 1 7\n", "real symmetric", "mirror image"),
    ],
)
def test_matrix_market_that_would_be_misread(body, kind, message):
    with pytest.raises(DataError, match=message):
        read(market(body, kind))


@pytest.mark.parametrize(
    "shards",
    [
        ["1 0:1\n", "2 1:2\n3 2:3\n"],
        ["1 2:1\n", "2 0:2\n"],
        ["1 1:1\n", "2 4:2\n", "3 2:3\n"],
        ["1 1:1 2:5\n", "2\n3\n"],
    ],
)
def test_libsvm_shards_read_as_one_file(shards):
    for k, text in enumerate(shards):
        written(text, f"part{k}")
    whole = read(written("".join(shards)))
    parts = read("part*")
    assert_array_equal(parts.numbers, whole.numbers)
    assert parts.form == whole.form


@pytest.mark.parametrize(
    ("training", "new", "expected", "warned"),
    [
        ("1 1:1 3:1\n", "0 0:0 1:5\n", [5, 0, 0], False),
        ("1 1:1 3:1\n", "0 0:9 2:5 7:1\n", [0, 5, 0], True),
        ("1 0:1 2:1\n", "0 1:5\n", [0, 5, 0], False),
        ("1 0:1 2:1\n", "0\n", [0, 0, 0], False),
    ],
)
def test_new_libsvm_rows_have_the_fits_columns(training, new, expected, warned):
    fitted = read(written(training))
    table = read(written(new), Reading().for_new_rows(fitted.form, fitted.width))
    assert table.numbers.tolist() == [expected]
    assert bool(table.warnings) == warned


def test_a_repeated_libsvm_index_is_refused():
    with pytest.raises(DataError, match="line 2 gives one index two values"):
        read(written("1 1:1\n2 1:1 1:2\n"))


def test_a_space_after_each_comma_with_spaces_in_the_labels():
    rows = "".join(f"Ann Lee{k}, {k + 293}, {k % 7}, A, {k}.5\n" for k in range(30))
    table = read(written(", a, b, league, y\n" + rows))
    assert table.names[1:] == ["a", "b", "league", "y"] and table.row_names()[0] == "Ann Lee0"


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("header", [["sample", "status"], None])
def test_a_table_of_text_alone_has_columns(delimiter, header):
    rows = [[f"s{k}", "ab"[k % 2]] for k in range(9)]
    table = read(written("\n".join(map(delimiter.join, [header, *rows] if header else rows))))
    assert table.names == header
    assert table.labels(1).tolist() == [status for _, status in rows]


@pytest.mark.parametrize("labels", [["New York", "New Haven"], ["Paris, TX", "Austin, TX"]])
def test_labels_of_two_words_stay_whole(labels):
    assert read(written("\n".join(3 * labels))).labels(0).tolist() == 3 * labels


@pytest.mark.parametrize(
    "text",
    [
        "1\n.5 2\n.3 .4 3\n",
        "1 .5 .3\n  2 .4\n  3\n",
        "1,\n.5,2,\n.3,.4,3\n",
        "1,00\n0,50 2,00\n0,30 0,40 3,00\n",
        "1;0,5;0,3\n;2;0,4\n;;3\n",
        ",a,b,c\na,1,,\nb,.5,2,\nc,.3,.4,3\n",
        ",a,b,c\na,1,.5,.3\nb,NA,2,.4\nc,NA,NA,3\n",
        "Table one\n\n   a  b  c\na  1\nb .5  2\nc .3 .4  3\n",
        "a\tb\tc\n1\n.5\t2\n.3\t.4\t3\n",
    ],
)
def test_a_triangle_is_mirrored(text):
    table = read(written(text), symmetric=True)
    assert table.numbers[:, -3:].tolist() == [[1, 0.5, 0.3], [0.5, 2, 0.4], [0.3, 0.4, 3]]
    assert not table.warnings


@pytest.mark.parametrize(
    "text",
    [
        "1 .5 .3\n.5 2\n.3 .4 3\n",
        "1 .5 .3\n.5 2 .4\n.3 .4\n",
        "5 1 2\n1 6\n2\n2\n",
        ",,1\n,1,.5\n1,.5,.3\n",
        ",a,b,c\na,-,,\nb,.5,-,\nc,.3,.4,-\n",
    ],
)
def test_other_gaps_are_not_filled(text):
    try:
        table = read(written(text), symmetric=True)
    except DataError as error:
        assert "field" in str(error)
    else:
        assert not any("triangle" in fact for fact in table.form)
