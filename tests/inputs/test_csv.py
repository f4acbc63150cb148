import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import cfsweep

CLEAN = "10.5,-3.25,7\n-1.5,22.125,0.5\n4,8.75,-12\n"
VALUES = [[10.5, -3.25, 7], [-1.5, 22.125, 0.5], [4, 8.75, -12]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, encoding="utf-8", **keys):
    Path("gains.csv").write_bytes(text.encode(encoding))
    return cfsweep.read_networks("gains.csv", unit="snr_db", max_power_w=1, **keys)[0].gain


def labelled(labels):
    return "".join(f"{label},{line}\n" for label, line in zip(labels, CLEAN.splitlines(), strict=True))


@pytest.mark.filterwarnings("error::UserWarning", "ignore:gains.csv.*line 5 is empty")
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("\n", ";\r\n"),
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace(";", " "),
        CLEAN.replace(",", "   ").replace("\n", "\n  "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("-", "\N{MINUS SIGN}").replace("\n", "\r"),
        '"10,5","-3,25",7\n"-1,5","22,125","0,5"\n4,"8,75",-12\n',
        "Campus gains, March 2024\n\nUE 1,UE 2,UE 3\n" + CLEAN.replace("\n", "\n,,\n"),
        "Site 7 gains;;\n" + EUROPEAN,
        "% saved by MATLAB\n1.05e+01 -3.25E0 7.\n-1.5 2.2125D+01 .5\n+4 8.75 -12\n",
        ",u1,u2,u3\n" + labelled(["AP 1", "AP 2", "AP 3"]),
        labelled(["north", "south", "west"]),
        ",0,1,2\n" + labelled(range(3)),
        "AP,1,2,3\n" + labelled([101, 102, 107]),
        "u1,u2,u3\n" + labelled("abc"),
        "u1,u2,u3,site\n" + CLEAN.replace("\n", ",roof\n"),
        ("AP,UE 1,UE 2,UE 3\n" + labelled(["AP 1", "AP 2", "AP 3"])).replace(",", "\t"),
        "AP,u1,u2,u3\n,-,,-\n" + labelled("abc"),
        "AP,u1,u2,u3\n" + labelled([""] * 3),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", " ").replace("\n", ";\n"),
        ("u1,u2,u3\n" + CLEAN).replace("\n-1.5", '\n"u1","u2","u3"\n-1.5'),
        '"Gains of our site, never closed\n' + CLEAN,
        '"Gains of our site, never closed\n' + labelled(["a", '"b"', '"c"']),
        labelled(['"a"', '"b', '"c"']),
        "# saved by NumPy\r\n" + CLEAN.replace("\n", "\r\n").replace("\n4", "\n # a remark\r\n  \r\n4"),
        "Gains of our site\n" + CLEAN.replace(",", " "),
        "u1,u2,u3\n" + labelled([1, 2, 3]),
        "Laptop,Phone,Tablet\n" + labelled("abc"),
        "ap_id,u1,u2,u3\n" + labelled([14, 11, 12]),
        "user,1,2,3\nap,,,\n" + labelled([1, 2, 3]),
        "user,u1,u2,u3\nap,,,\n" + labelled("abc"),
        "UE1,UE2,UE3\n(dB),(dB),(dB)\n" + CLEAN,
    ],
)
def test_variants_give_the_clean_result(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"):
        assert_allclose(read(text, encoding), 10 ** (np.array(VALUES) / 10), err_msg=encoding)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("u1,u2\n(1.5),(2)\n(4.5),(5.5)\n", r"no numbers: line 3 has '\(4.5\)"),
        ("1.5-;2-\n", "no numbers: line 1 has '1.5-"),
        (CLEAN.replace("22.125", ""), "line 2 has an empty cell"),
        (CLEAN.replace("22.125", "n/a"), "line 2: 'n/a' is not a number"),
        (CLEAN.replace("22.125", "n/a").replace("\n", "\r\r\n"), "line 2: 'n/a' is not a number"),
        (CLEAN.replace("10.5", "1O.5"), "line 1: '1O.5' is not a number"),
        (CLEAN.replace(",0.5", ""), "line 2 has 2 values"),
        (CLEAN.replace("10.5,", ""), "line 1 has 2 values"),
        (EUROPEAN.replace("8,75", "8.75"), "decimal point"),
        ("10,5\n22,25\n", "every other comma could be a decimal one"),
        ("-10,5,-3,25\n-1,5,-22,05\n", "every other comma could be a decimal one"),
        (CLEAN + "4.333,9.208,-1.5\n", "the last row looks like a summary"),
        ("blocked,blocked,blocked\n" + CLEAN, "line 1 holds 'blocked'"),
        ("1.5dB,2dB,-3dB\n" + CLEAN, "line 1 holds '-3dB'"),
        ("(10.5),(3.25),(7)\n" + CLEAN, r"line 1 holds '\(7\)'"),
        (labelled(["a", "#2", "c"]), "line 2 could be a comment, or have a label"),
        ("AP1,AP2,AP3\n" + labelled(["AP1", "AP2", "AP3"]), "whether the rows are APs or users"),
        ("user,1,2,3\n" + labelled([1, 2, 3]), "whether the rows are APs or users"),
        ("drop,u1,u2,u3\n" + labelled([0, 0, 1]), "has a column 'drop' beside a matrix"),
        (EUROPEAN.replace("10,5", "1.010,5") + "1;2.5;3\n", "decimal point"),
        ("1,234\t5\n7\t2,500\n", "thousands"),
        ("u1,u2,u3,u4\n" + CLEAN.replace("\n", ",\n"), "'u4' has no values"),
        ("u1,u2,u3,u4\n" + CLEAN.replace("\n", ",n/a\n"), "'n/a' is not a number"),
        (labelled(["n/a"] * 3), "line 1: 'n/a' is not a number, so the value in column 1 is missing"),
        (",u1,u2,u3\n" + labelled(["#N/A"] * 3), "line 2: '#N/A' is not a number"),
        ("#N/A,#N/A,#N/A\n" + CLEAN, "line 1: '#N/A' is not a number"),
        ("#NV;#NV;#NV\n" + EUROPEAN, "line 1: '#NV' is not a number"),
        ("NA NA NA\n" + CLEAN.replace(",", " "), "line 1: 'NA' is not a number"),
        (",u1,u2,u3\nfirst,n/a,n/a,n/a\n" + labelled("abc"), "line 2: 'n/a' is not a number"),
        ("n/a,n/a,\n" + CLEAN, "line 1: 'n/a' is not a number"),
        ("n/a,1.5,\n" + CLEAN, "line 1: 'n/a' is not a number"),
        (",u1,u2,u3\nfirst,,,\n" + labelled("abc"), "line 2 has 1 value"),
        ("n/a,,n/a\n" + CLEAN, "line 1: 'n/a' is not a number"),
        (CLEAN + "1,2,3,4\n", "line 4 has 4 values"),
        ("1,2,3,4\n" + CLEAN, "line 1 has 4 values"),
        (
            CLEAN.replace("22.125", "nan"),
            "line 2: 'nan' is not a number, so the value in column 2 is missing",
        ),
        (CLEAN.replace("22.125", "1+2i"), "complex"),
        (labelled("abc") + "Total,1,2,3\n", "summary row"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "place"),
    [(",,\n" + CLEAN, "line 1"), (CLEAN.replace("\n", "\n,,\n"), "line 2"), (labelled([""] * 3), "column 1")],
)
def test_an_empty_row_or_column_is_never_left_out_in_silence(text, place):
    with pytest.warns(UserWarning, match=f"gains.csv: {place} is empty"):
        assert read(text).shape == (3, 3)


def ending_in(cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(CLEAN.splitlines(), cells, strict=True))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (labelled([1, 2, 3]), "column 1 looks like labels"),
        (labelled([101, 205, 307]), "column 1 looks like labels"),
        (labelled(["1.0", "2.0", "3.0"]), "column 1 looks like labels"),
        (ending_in([1, 2, 3]), "column 4 looks like labels"),
        (ending_in([14.25, 21.125, 0.75]), "column 4 looks like labels or a summary"),
        ("a,b,c,total\n" + ending_in([1.5, 2.5, 7]), "'total' does not look like gains"),
        ("x,y,a,b,c\n" + labelled(["2.5,8", "14,3.5", "31.5,2"]), "'x' does not look like gains"),
        ("x1,y1,UE1,UE2,UE3\n" + labelled(["2.5,8", "14,3.5", "31.5,2"]), "'x1' does not look like gains"),
        ("speed,u1,u2,u3\n" + labelled([2.5, 0.5, 1.5]), "'speed' does not look like gains"),
        ("u1,u2,u3,visible\n" + ending_in(["1 2", "2 3", ""]), "'visible' does not look like gains"),
        ("u1,u2,u3\n" + labelled([9, 5, 7]), "more columns than headings"),
        (labelled(["blocked"] * 3), "column 1 holds 'blocked'"),
        (labelled(["<-40", "3.5 dB", "7dB"]), "column 1 holds '<-40'"),
        (labelled(["1.5-", "4-", "7.25-"]), "column 1 holds '1.5-'"),
        ("u1,u2,u3,u4\n" + ending_in(["off"] * 3), "column 4 holds 'off'"),
        (ending_in([",0.5", ",1.5", ",2.5"]), "column 4 is empty"),
        ("0,1,2\n" + CLEAN, "line 1 looks like a header"),
        ("11,15,17\n" + CLEAN, "line 1 looks like a header"),
    ],
)
def test_what_could_be_misread_is_refused_with_a_key_that_settles_it(text, doubt):
    with pytest.raises(ValueError, match=doubt) as refusal:
        read(text)
    advice = yaml.safe_load(re.search("`(.*?)`", str(refusal.value))[1])
    assert_allclose(10 * np.log10(read(text, **advice)), VALUES)


def test_positions_without_headings_are_no_raw_gains():
    Path("gains.csv").write_text("2.5,8.5,-101.5,-112.3,-95\n14,3.5,-118.2,-99.8,-97\n3,1,-104,-100.5,-120\n")
    with pytest.raises(ValueError, match=r"column 1 is all 0 dB or more.*columns: \[2, 3, 4\]"):
        cfsweep.read_networks("gains.csv", unit="db")


@pytest.mark.filterwarnings("ignore:there are more users")
def test_lettered_columns_are_users():
    assert read("A,B,C,D,E,F,G,H\n1.5,2,3,4,5,6,7,8.5\n").shape == (1, 8)


def test_a_doubt_can_be_settled_the_other_way():
    assert_allclose(10 * np.log10(read("11,15,17\n" + CLEAN, header=False)), [[11, 15, 17], *VALUES])
    assert_allclose(10 * np.log10(read("10,5\n22,25\n", columns=[0, 1])), [[10, 5], [22, 25]])
    assert read("a,1.5,2.5\nb,3.5,6.5\nc,2.5,4.5\n").shape == (3, 2)  # A labelled row is no summary.


@pytest.mark.parametrize("columns", [["u1..u3"], "U1, u2, u3", [1, 2, 3], range(1, 4), ["1..3"]])
def test_columns_are_named_or_counted(columns):
    text = "Survey,2024\nx,u1,u2,u3,,see the map\n" + labelled([7.5, 1, 2]).replace("0.5\n", "0.5,,12\n")
    assert_allclose(10 * np.log10(read(text, columns=columns)), VALUES)
    for wrong, message in ((["u1", "u9"], "no column 'u9'"), (["u1", 1], "twice"), ([], "must be a list")):
        with pytest.raises(ValueError, match=message):
            read("x,u1,u2,u3\n" + labelled([7.5, 1, 2]), columns=wrong)


@pytest.mark.parametrize(
    "text",
    [
        "AP 1,AP 2,AP 3\n" + CLEAN,
        "AP1 RSS(dB),AP2 RSS(dB),AP3 RSS(dB)\n" + CLEAN,
        "snr_gNB01,snr_gNB02,snr_gNB03\n" + CLEAN,
        labelled(["UE1", "UE2", "UE3"]),
        "ap,1,2,3\nuser,,,\n" + labelled([1, 2, 3]),
    ],
)
def test_labels_say_which_way_round_a_matrix_is(text):
    assert_allclose(10 * np.log10(read(text, axes="ap,user")), VALUES)
    assert_allclose(10 * np.log10(read(text, axes="user,ap").T), VALUES)
    if "user" not in text:
        assert_allclose(10 * np.log10(read(text).T), VALUES)
    else:
        with pytest.raises(ValueError, match="axes"):
            read(text)


def test_received_power_needs_the_power_sent(command):
    received = "".join(",".join(str(value - 90) for value in row) + "\n" for row in VALUES)
    Path("rss.csv").write_text("UE1 (dBm),UE2 (dBm),UE3 (dBm)\n" + received)
    np.save("gains.npy", np.array(VALUES) - 110)
    status, _, err = command("solve", "rss.csv", "--unit", "dBm")
    assert (status, "`--sent-power-dbm 20`" in err) == (2, True)
    expected = command("solve", "gains.npy", "--unit", "db").out
    status, out, err = command("solve", "rss.csv", "--unit", "dbm", "--sent-power-dbm", "20")
    assert (status, out, "Warning" in err) == (0, expected, False)
    assert "its headings say dBm" in command("solve", "rss.csv", "--unit", "db").err


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("a,1.5,n/a", "line 5002: 'n/a' is not a number"),
        ("a,1.5", "line 5002 has 2 values"),
        ("a,1.5,2.5,3.5", "line 5002 has 4 values"),
        ("a,1.5,2.5,,,3.5", "line 5002 has 6 values"),
        ('a,"1,5",2.5', "line 5002: '1,5' is spelt unlike"),
        ("Total,1.5,2.5", "line 5002 is a summary row"),
        ('a,"1.5,2.5', "line 5002 has a quotation mark"),
    ],
)
def test_a_fault_far_below_the_first_rows_is_named(last, message):
    with pytest.raises(ValueError, match=message):
        read("a,10.5,7.5\nb,-1.5,0.5\n" * 2500 + f"# the end\n{last}\n")


@pytest.mark.parametrize("row", [2**12 - 1, 2**12, 2**12 + 1])
def test_a_long_row_is_seen_where_pandas_starts_a_new_block(row):
    lines = [",".join(["1.5", "2.25"] * 100)] * 4200
    lines[row] += ",7"
    with pytest.raises(ValueError, match=f"line {row + 1} has 201 values"):
        read("\n".join(lines))


@pytest.mark.parametrize("text", ['"1,234.5",2\n7,3.5\n', "1.234,5;2\n7;3,5\n", "1 234,5;2\n7;3,5\n"])
def test_thousands_may_be_marked(text):
    Path("gains.csv").write_text(text)
    assert_array_equal(
        cfsweep.read_networks("gains.csv", unit="over_noise_per_w")[0].gain, [[1234.5, 2], [7, 3.5]]
    )


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("測定データ", "shift_jis"),
        ("Měření, Łódź", "cp1250"),
        ("Mesures à Orléans", "mac_roman"),
        ("测量", "gbk"),
    ],
)
def test_a_comment_may_be_in_a_national_encoding(comment, encoding):
    assert_array_equal(read(f"# {comment}\n{CLEAN}", encoding), read(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_an_odd_letter_may_come_late_in_a_large_file(encoding):
    text = labelled("abc") * 25_000 + labelled(["Café", "Süd", "c"])
    assert_array_equal(read(text, encoding), np.tile(read(CLEAN), (25_001, 1)))


def test_a_quoted_label_may_span_lines():
    assert_array_equal(read(labelled(["a", '"b,1,2,3\nc"', "d"])), read(CLEAN))


@pytest.mark.parametrize(
    "text", ["-1.133e+01\n-9.081e+00\n-1.248e+01\n", "a,-10,-11,-13\n", "-10|-7\n-7|-16\n-2|-17\n"]
)
@pytest.mark.filterwarnings("ignore:there are more users")
@pytest.mark.parametrize("count", [1, -1])
def test_utf_8_is_never_taken_for_a_code_page(text, count):
    assert_array_equal(read(text.replace("-", "\N{MINUS SIGN}", count)), read(text))


@pytest.mark.filterwarnings("ignore:there are more users")
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-8"])
@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("\N{EN DASH}13.47\n", "-13.47\n"),
        ("É0;-10.33;-14.82\n", "-10.33,-14.82\n"),
        ("É,\xa0-4.3\n", "-4.3\n"),
    ],
)
def test_a_tiny_table_is_never_taken_for_another_script(text, clean, encoding):
    assert_array_equal(read(text, encoding), read(clean))


def test_a_title_may_be_long():
    assert_array_equal(read("These gains were measured on the campus\n" * 900 + CLEAN), read(CLEAN))


def test_a_header_may_be_repeated_far_below():
    header, rows = ",0,1,2\n", labelled("abc") * 500
    assert_array_equal(read(header + rows + header * 2 + ",0,1,2,\n" + rows), read(CLEAN * 1000))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_every_digit_counts(delimiter, mark):
    values = np.random.default_rng(1).lognormal(3, 3, (700, 30))
    values[:500] = values[-100:] = 7  # so that only the middle shows the decimal mark
    values[:, 0] = 8
    lines = [delimiter.join(f"{value:.17g}" for value in row) for row in values]
    Path("gains.csv").write_text("\n".join(lines).replace(".", mark))
    assert_array_equal(cfsweep.read_networks("gains.csv", unit="over_noise_per_w")[0].gain, values)


def test_a_row_of_gains_that_is_commented_out_is_named():
    with pytest.warns(UserWarning, match=r"as comments \(line 4\)"):
        assert_allclose(10 * np.log10(read(CLEAN + "#1,2,3\n")), VALUES)
    with pytest.warns(UserWarning, match=r"as comments \(line 6001\)"):
        read(CLEAN * 2000 + "#1,2,3")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("A1:A3", "line 1: the value in column 1 is missing, since its formula"),
        ("C1:C3", "line 1: the value in column 3 is missing, since its formula"),
        ("A1:C1", "line 1: the value in column 1 is missing, since its formula"),
        ("A3:C3", "line 3: the value in column 1 is missing, since its formula"),
        ("A1:C3", "only formulas"),
    ],
)
def test_formulas_without_results_are_missing_values(cells, cause):
    book = openpyxl.Workbook()
    for row in VALUES:
        book.active.append(row)
    for row in book.active[cells]:
        for cell in row:
            cell.value = "=-100-1"
    book.save("gains.xlsx")
    with pytest.raises(ValueError, match=cause):
        cfsweep.read_networks("gains.xlsx", unit="snr_db")


@pytest.mark.parametrize("text", ["AP1,7.5;\nAP2,-1.25;\n", "AP1;7,5;\nAP2;-1,25;\n", "7,5;\n-1,25;\n"])
def test_a_semicolon_may_end_the_rows_of_one_user(text):
    assert_allclose(10 * np.log10(read(text)), [[7.5], [-1.25]])


@pytest.mark.parametrize("lines", [CLEAN, labelled("abc")], ids=["plain", "labelled"])
def test_a_table_that_is_parsed_in_several_pieces_keeps_its_rows_in_order(lines):
    copies, changed = 120_000, lines.replace("8.75", "9.75")
    expected = np.vstack([np.tile(read(lines), (copies, 1)), read(changed)])
    assert_array_equal(read(lines * copies + "\n\n" + changed), expected)
