import math

import pytest

from plugmesh.errors import InputError
from plugmesh.tables.header import Field
from plugmesh.tables.numbers import read_numbers
from plugmesh.tables.table import read_table
from plugmesh.tables.units import DURATION_S, POWER_W, TEMPERATURE_C

ID = Field("id", required=True)
WATTS = Field("watts", ("power",), POWER_W, required=True)
CLEAN = "id,watts\nKüche,1500\nb,2000.5\n"


@pytest.fixture
def table_of(tmp_path):
    def read(content, fields=(ID, WATTS), **options):
        path = tmp_path / "plugs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, fields, **options)

    return read


def ratings(table):
    watts = read_numbers(table, table.require(WATTS), POWER_W)
    table.findings.raise_problems()
    return dict(zip(table.require(ID).cells, watts, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("ü", "u\u0308"),
        "id;watts\nKüche;1.500\nb;2.000,5\n",
        "id\twatts\nKüche\t1\u202f500\nb\t2\u00a0000,5\n",
        "id|watts\nKüche|1'500\nb|2’000.5\n",
        'id,watts\nKüche,"1,500"\nb,"2,000.5"\n',
        "sep=;\nid;watts\nKüche;1500\nb;2000,5\n",
        "id    watts\nKüche 1500\nb     2000.5\n",
        " ID , Watts ,\n\n Küche\u00a0, 1500 ,\n,,\nb,2000.5",
        "Plugs, house 3\nSaved, 2024\n\nid;watts\nKüche;1500\nb;2000,5\n",
        '# say "when\nid,watts\nKüche,1500\n# c\nb,2000.5\n',
        "# id,watts\nKüche,1500\nb,2000.5\n",
        "#,id,watts\n1,Küche,1500\n2,b,2000.5\n",
        "id,watts\nKüche,1500\nid,watts\nb,2000.5\n",
        "id,watts\nKüche,1.5 kW\nb,2000.5W\n",
        "id,Power (kW)\nKüche,1.5\nb,2.0005\n",
        "id,power_kw\nKüche,1.500\nb,2000.5 W\n",
        "id,power\n,kW\nKüche,1.5\nb,2.0005\n",
        'id,watts,note\nKüche,1.5E+03,"two\n# lines"\nb,2000.5,x;y\n',
    ],
)
def test_every_spelling_reads_like_the_clean_file(table_of, content):
    assert ratings(table_of(content)) == pytest.approx({"Küche": 1500, "b": 2000.5})


def test_an_assumed_code_page_is_named_and_can_be_overruled(table_of):
    content = "id,watts\nłazienka,1500\n".encode("cp1250")
    assert "cp1252" in table_of(content).findings.notices[0]
    told = table_of(content, encoding="cp1250")
    assert (ratings(told), told.findings.notices) == ({"łazienka": 1500}, [])


def test_cyrillic_is_recognised(table_of):
    content = "id,watts\nводонагреватель на кухне,1500\n".encode("cp1251")
    assert list(ratings(table_of(content))) == ["водонагреватель на кухне"]


def test_a_code_page_option_does_not_garble_utf8(table_of):
    assert "Küche" in ratings(table_of(CLEAN, encoding="cp1250"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\x00", "xlsx"),
        (b"", "no table"),
        (CLEAN.encode() + b"\xff,1\n", "line 4: a byte here is not utf-8"),
        ("watts,id\n#DIV/0!,a\n1,b\n", "line 2: '#DIV/0!'"),
        ("id,watts\n", "line 1: there are no rows"),
        ("id,wats\na,1\n", "line 1: there is no column 'watts'"),
        ("id,watts,watts\na,1,2\n", "Remove or rename"),
        ('id,watts\n"a,1\nb,2\n', "line 2: a quotation mark"),
        ("id,watts\na,1,5\n", "line 2: 3 cells"),
        ("id;watts\na;1,500\n", "line 2: '1,500' .* could be 1.5 or 1500"),
        ("id;watts\na;1.500\n", "could be 1.5 or 1500"),
        ('id,watts\na,"1,500"\n', "could be 1.5 or 1500"),
        ("id,watts\na,2 kWh\n", "wrong unit"),
        ("id,watts (kVA)\na,2\n", "line 1: .* is in kVA"),
        ("id,watts\na,1e999\n", "not a number"),
        ("id,watts\na,inf\n", "not a number"),
        ("id,watts\na,1.2.3\n", "not a number"),
        ("id,watts\na,1000-2000\n", "not a number"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(table_of, content, message):
    with pytest.raises(InputError, match=message):
        ratings(table_of(content))


def test_another_column_settles_the_decimal_mark(table_of):
    assert ratings(table_of("id;watts;min_c\na;1.500;52,5\n")) == {"a": 1500}


def test_all_problems_come_together_in_line_order(table_of):
    with pytest.raises(InputError) as refusal:
        ratings(table_of("id,watts\na,lots\n\nb,1,2\nc,\n"))
    lines = [problem.split("plugs.csv, ")[1][:6] for problem in refusal.value.problems]
    assert lines == ["line 2", "line 4", "line 5"]


def test_a_comment_that_looks_like_a_row_is_mentioned(table_of):
    assert "line 3" in table_of("id,watts\na,1\n#12,2\n").findings.notices[0]


@pytest.mark.parametrize(
    ("cell", "quantity", "value"),
    [
        ("55 °C", TEMPERATURE_C, 55),
        ("−18℃", TEMPERATURE_C, -18),
        ("140 ºF", TEMPERATURE_C, 60),
        ("2 min", DURATION_S, 120),
        ("00:02:30", DURATION_S, 150),
        ("(12.5)", None, -12.5),
        ("1,23,456.5", None, 123456.5),
        ("500 mW", POWER_W, 0.5),
        ("n/a", POWER_W, math.nan),
    ],
)
def test_units_and_signs(table_of, cell, quantity, value):
    table = table_of(f"id;value\na;{cell}\n", [ID])
    read = read_numbers(table, table.columns[1], quantity, optional=True)
    table.findings.raise_problems()
    assert read[0] == pytest.approx(value, nan_ok=True)
