"""Text tables: every form gives the clean file's numbers, or a message that settles it."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from l1solve import DataError
from l1solve.cli.job import reading_for
from l1solve.io.files import Files
from l1solve.io.formats.text import lines
from l1solve.io.inputs import load
from l1solve.problems.catalogue import SPECS, parse
from l1solve.runtime.progress import Progress, reporting_to


def read(*contents, problem="lasso", **options):
    """The inputs that these file contents give, with the warnings."""
    names = [f"file{number}.csv" for number in range(len(contents))]
    for name, content in zip(names, contents):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    given = {name: options[name] for name in options.keys() & SPECS[problem].options}
    given = parse(problem, given).given
    reading = reading_for(SPECS[problem], given, options)
    with reporting_to(watch := Progress()), Files(reading) as files:
        inputs = load(SPECS[problem], names, files, given, {})
    inputs.warnings, inputs.names = watch.warnings, inputs.extras.get("feature_names")
    return inputs


def random_form(rng):
    """A table of random numbers, saved in a random combination of ways."""

    def maybe(chance=0.3):
        return rng.random() < chance

    n, p = rng.integers(4, 40), rng.integers(2, 7)
    values = np.round(rng.standard_normal((n, p)) * 10.0 ** rng.integers(-2, 4, p), 6)
    values[:, 1:] = np.where(rng.random(p - 1) < 0.3, np.round(values[:, 1:]), values[:, 1:])
    delimiter = str(rng.choice([",", ";", "\t", " "]))
    mark = "," if maybe() else "."
    quoted = maybe(0.15) or (mark, delimiter) == (",", ",")
    names = (
        [*rng.choice(["âge", "b_m", "c.1", "Größe", "e-2", "f"], p - 1, replace=False), "y"]
        if maybe(0.8)
        else None
    )
    rows = [[repr(value).replace(".", mark) for value in row] for row in values.tolist()]
    header, style = names and list(names), rng.integers(6) if names else 5
    if style < 3:
        labels = [f"s{i}" if style == 2 or maybe(0) else str(i + 1) for i in range(n)]
        header, rows = (
            [*[[""], [], ["id"]][style], *header],
            [[label, *row] for label, row in zip(labels, rows)],
        )
    wide = 14 * (delimiter == " " and maybe())

    def line(cells, quote=quoted):
        return delimiter.join(
            (f'"{cell}"' if quote or (not cell and delimiter == " ") else cell).rjust(wide)
            for cell in cells
        )

    body = [line(row) for row in rows]
    for extra in ("", "# a comment, with 3 words", delimiter * (len(rows[0]) - 1)):
        if maybe(0.2):
            body.insert(rng.integers(len(body) + 1), extra)
    top = (
        [("# " if style == 3 else "") + line(header, quoted or (style != 3 and maybe()))]
        if header
        else []
    )
    top = (
        ["Results of the second study of 2024 (final)", ""] * (bool(header) and maybe())
        + ["# made by a script"] * (bool(header) and maybe())
        + top
    )
    text = str(rng.choice(["\n", "\r\n", "\r"])).join(top + body + [""] * rng.integers(3))
    content = text.encode(str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    return gzip.compress(content) if maybe(0.15) else content, values, names


@pytest.mark.parametrize("seed", range(400))
def test_tables_round_trip_through_any_form(seed, monkeypatch):
    content, values, names = random_form(np.random.default_rng(seed))
    monkeypatch.setattr(lines, "CHUNK", [2**20, 100][seed % 2])
    inputs = read(content, target=" Y " if names else str(values.shape[1]))
    np.testing.assert_array_equal(np.column_stack(inputs.arrays), values)
    assert names is None or inputs.names == names[:-1]


@pytest.mark.parametrize(
    "text",
    [
        "a,b,y\n1.5,2,3\n-4,5000,6\n",
        "sep=|\na|b|y\n1.5|2|3\n-4|5000|6",
        "a, b, y\n1.5, 2, 3\n-4, 5000, 6\n",
        "a,b,y,\n1.5,2,3,\n-4,5000,6,\n",
        ",a,b,y\n,1.5,2,3\n,-4,5000,6\n",
        'a,b,y\n1.5,2,3\n−4,"5,000",6\n',
        "a;b;y\n1,5;2;3\n-4;5.000;6\n",
        "a;b;y\n1,5;2;3\n-4;5\u00a0000;6\n",
        "Title,,\n,,\na,b,y\n(m),(kg),(s)\n1.5,2,3\n-4,5000,6\nSource: a survey,,\n",
        "a b y\n1.5D0 2 3  # first\n-4 5.0E+03 6\n",
        "a\t\tb\ty\n1.5\t\t2\t3\n-4\t5000\t6\n",
        "a,b,y\n1.5,2,3\na,b,y\n-4,5000,6\n",
        "name,a,b,y\n#1,1.5,2,3\n#2,-4,5000,6\n",
        'name,a,b,y\n"Smith, J.",1.5,2,3\n"Lee\nsenior",-4,5000,6\n',
    ],
)
def test_hand_written_forms(text):
    inputs = read(text, target="y")
    assert np.column_stack(inputs.arrays).tolist() == [[1.5, 2, 3], [-4, 5000, 6]]
    assert inputs.names == ["a", "b"]


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_pandas_default_headers_are_not_data(index, style):
    X, y = np.random.default_rng(0).standard_normal((2, 9, 3))
    inputs = read(
        pd.DataFrame(X).to_csv(index=index, **style),
        pd.Series(y[:, 0]).to_csv(index=index, **style),
    )
    assert np.array_equal(inputs.arrays[0], X) and np.array_equal(inputs.arrays[1], y[:, 0])


def test_a_nameless_matrix_from_r_keeps_its_first_column():
    plain = read('"","","y"\n0.5,2,3\n4,5,6\n', target="y")
    numbered = read('"","","","y"\n"1",0.5,2,3\n"2",4,5,6\n', target="y")
    assert plain.arrays[0].tolist() == numbered.arrays[0].tolist() == [[0.5, 2], [4, 5]]


def test_a_header_of_wavelengths():
    inputs = read("octane,900,902,904\n85.3,0.1,0.2,0.3\n86.1,0.4,0.5,0.6\n", target="octane")
    assert inputs.names == ["900", "902", "904"] and inputs.arrays[1].tolist() == [85.3, 86.1]


@pytest.mark.parametrize(
    ("text", "flag", "settled", "first"),
    [
        ("a\ty\n1,234\t1\n2,500\t2\n", "--decimal", {"decimal": "."}, 1234),
        ("a;y\n1.234;1\n2.500;2\n", "--decimal", {"decimal": ","}, 1234),
        ("a;y\n293;1.5\n3.449;2\n1.624;2\n5.628;2\n", "--decimal", {"decimal": "."}, 293),
        ("2019,2020,2021\n1.5,2.5,3.5\n2.5,1.5,0.5\n", "--header", {"header": True}, 1.5),
        ("land,400,412,415\nA,2,3,5\nB,1,7,4\nC,3,3,9\n", "--header", {"header": True}, 3),
        ("0,1,2\n7,5,3\n9,1,4\n", "--no-header", {"header": False}, 0),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(text, flag, settled, first):
    with pytest.raises(DataError, match=flag):
        read(text, target="2")
    assert read(text, target="2", **settled).arrays[0][0, 0] == first


def test_a_decimal_comma_that_shows_only_late():
    inputs = read("a;y\n" + "1;2\n" * 5000 + "1,5;2\n", target="y")
    assert inputs.arrays[0][-1, 0] == 1.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b,y\n", "no rows of numbers"),
        ("a,b,y\n1,2,3\n4,5,6\n7,8", "line 4 has 2 fields"),
        ("1,2\n1,2,3\n4,5,6\n7,8,0\n", "line 1 has 2 fields"),
        ("a,b,y\n1,2,3\n4,NA,6\n", r"row 2 \(line 3\), column 'b'.*--drop-missing"),
        ("a,b,y\n1,2,3\n#N/A,5,6\n", r"row 2 \(line 3\), column 'a'.*--drop-missing"),
        ("1,nan,nan\n4,5,nan\n7,1,nan\n", "missing value"),
        ("a,b,y\n1,u,3\n4,v,6\n4,v,1\n", r"row 1 \(line 2\), column 'b' holds text.*--one-hot"),
        ("a,b,y\n1,2x,3\n4,5,6\n7,8,9\n3,1,2\n", r"'2x' at row 1 \(line 2\), column 'b'"),
        ("a,b,y\n$1,2,3\n$4,5,6\n$7,8,9\n", "not a plain number"),
    ],
)
def test_bad_tables_name_the_place(text, message):
    with pytest.raises(DataError, match=f"file0.csv.*{message}"):
        read(text, target="3")


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(DataError, match="Did you mean 'Salary'"):
        read("Age,Salary\n1,2\n3,5\n", target="salry")


def test_one_hot_takes_the_columns_place_with_the_first_level_as_baseline():
    inputs = read(
        "a,kind,b,y\n1,red,2,3\n4,blue,5,6\n7,green,8,9\n0,amber,1,\n2,red,2,2\n",
        target="y",
        one_hot=True,
        drop_missing=True,
    )
    assert inputs.names == ["a", "kind=green", "kind=red", "b"]
    assert inputs.arrays[0].tolist() == [[1, 0, 1, 2], [4, 0, 0, 5], [7, 1, 0, 8], [2, 0, 1, 2]]


def test_dropping_rows_keeps_two_files_aligned():
    inputs = read("a,b\n1,2\n,4\n5,6\n7,8\n", "y\n10\n20\nNA\n40\n", drop_missing=True)
    assert np.column_stack(inputs.arrays).tolist() == [[1, 2, 10], [7, 8, 40]]


def test_row_names_that_disagree_are_an_error():
    with pytest.raises(DataError, match=r"row 2 is 'v' in file0.csv, but 'w' in file1.csv"):
        read(",a\nu,1\nv,2\nw,3\n", ",y\nu,1\nw,3\nv,2\n")


def test_a_numbered_column_draws_a_warning():
    inputs = read(
        "n,a,y\n" + "".join(f"{i},{i * i % 7},{i % 3}\n" for i in range(1, 9)), target="y"
    )
    assert (
        inputs.names == ["n", "a"]
        and "--drop 'n'" in inputs.warnings[0]
        and len(inputs.warnings) == 1
    )


def test_a_transposed_table_takes_its_names_from_the_rows():
    inputs = read("gene,s1,s2,s3\ng1,1,2,4\ny,5,6,9\ng2,7,8,0\n", target="y", transpose=True)
    assert inputs.names == ["g1", "g2"] and inputs.arrays[1].tolist() == [5, 6, 9]


@pytest.mark.parametrize(
    "text", ["1,5\n-0,25\n3\n", "Title of it\n\ny\n1.5\n-0.25\n3\n", "1.5 -0.25 3\n"]
)
def test_one_column_or_row_as_a_signal(text):
    assert read(text, problem="fused").arrays[0].ravel().tolist() == [1.5, -0.25, 3]


def test_another_code_page():
    content = "рост,y\n1,2\n3,5\n".encode("cp1251")
    assert "--encoding" in read(content, target="y").warnings[0]
    assert read(content, target="y", encoding="cp1251").names == ["рост"]


def test_two_doubtful_headers_draw_a_warning():
    assert "--header" in read("0\n1.5\n2.5\n", "0\n4.0\n6.0\n").warnings[0]


@pytest.mark.parametrize("text", ["2,4,x,7\n", "y,2,4,8,7\n"])
def test_text_in_a_response_of_one_row_is_refused(text):
    with pytest.raises(DataError, match=r"file1\.csv"):
        read("x\n1\n2\n4\n3\n", text)


def test_a_label_keeps_its_hash_and_truth_values_are_numbers():
    inputs = read("t,y,g\nTRUE,2,lot 1 #2\nFalse,5,b\ntrue,1,lot 1 #3\n", target="y", one_hot=True)
    assert inputs.names == ["t", "g=lot 1 #2", "g=lot 1 #3"] and inputs.arrays[0][
        :, 0
    ].tolist() == [1, 0, 1]


@pytest.mark.parametrize("index", [None, [0.5, 1.5, 2.5], [7, 7, 8]])
@pytest.mark.parametrize("names", [None, ["a", "b"]])
def test_a_printed_data_frame(index, names):
    frame = pd.DataFrame([[4.5, 4.1], [0.5, 1.2], [1.5, 1.7]], index, names)
    assert np.array_equal(np.column_stack(read(frame.to_string(), target="3").arrays), frame)


def test_a_dropped_id_must_agree_between_the_files():
    with pytest.raises(DataError, match="disagree"):
        read("id,x\n11,1\n25,2\n", "id,y\n25,7\n11,8\n", drop=("id",))


def test_an_empty_row_inside_a_table_draws_a_warning():
    assert "line 3" in read("a,y\n1,5\n,\n2,9\n,\n", target="y").warnings[0]
