import pytest

from clp_snn_ros.bags.frame import BagError
from clp_snn_ros.bags.spans import Spans

TABLES = [
    "start,end,name,test\n0.5,2,Tüte,\n62.25,70,pen,yes\n",
    "0.5,2,Tüte\n62.25,70,pen,test",
    "Anfang;Ende;Ding;Prüfung\r\n0,5;2;Tüte;FALSCH\r\n;;;\r\n\r\n62,25;70;pen;WAHR\r\n",
    'sep=,\nKitchen run\n\n"0,5",2, Tüte ,no\n"62,25",70,"pen",x\n',
    "Label\tNotes\tSplit\tEnd (s)\tStart (s)\rpen\ta, b\ttest\t70\t62.25\rTüte\t\ttrain\t2\t.5\r",
    "# start_time,end_time,object,test\n0:00.5,0:02,Tüte,0\n# A remark\n1:02.25,0:01:10,pen,1\n",
    "start_ms,end_ms,name,test\n500,2000,Tüte\n62250,7E+04,pen,TRUE\n",
    ",,,\n,0.5,2,Tüte,\n,62.25,70,pen,y\n",
]


def read(tmp_path, contents):
    (tmp_path / "labels.csv").write_bytes(contents)
    return Spans(tmp_path / "labels.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("table", TABLES)
def test_a_table_is_read_however_it_was_saved(tmp_path, table, encoding):
    spans = read(tmp_path, table.encode(encoding))
    assert [
        (span.start_ns / 1e9, span.end_ns / 1e9, span.name, span.test) for span in spans.spans
    ] == [
        (0.5, 2, "Tüte", False),
        (62.25, 70, "pen", True),
    ]
    assert bool(spans.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize("time", ["1,200.5", "1.200,5", "1\u00a0200,5", "1'200.5", "20:00,5"])
def test_thousands_may_be_grouped(tmp_path, time):
    [span] = read(tmp_path, f"1,250;{time};mug".encode()).spans
    assert (span.start_ns, span.end_ns) == (1.25e9, 1200.5e9)


def test_unix_times_keep_their_nanoseconds(tmp_path):
    [span] = read(tmp_path, b"1700000000.000000001,1700000002000000003,mug").spans
    assert (span.start_ns, span.end_ns) == (1700000000000000001, 1700000002000000003)


@pytest.mark.parametrize(
    ("contents", "reason"),
    [
        (b"", "no time spans"),
        (b"start,end,name\n", "no time spans"),
        (b"start,end,test\n0,1,no", "no column of names"),
        (b"0;1.700.000.000;mug", "not a time"),
        (b"PK\x03\x04", "no CSV file"),
        (b"start,end,name\nsoon,later,mug\n0,1,pen", "line 2: 'soon' is not a time"),
        (b"0,1,mug\n2,nan,pen", "line 2: 'nan' is not a time"),
        (b"-1,1,mug", "line 1: '-1' is not a time"),
        (b"3,2,mug", "line 1: the end, 2, is not after"),
        (b"0,1,\n", "line 1: A name cannot be empty"),
        (b"0,2,mug\n\n1,3,pen", "lines 1 and 3 overlap"),
        (b"0,5,7,5,mug", "line 1: '5' does not say"),
        (b"0,5,7,1,mug", "line 1: it has more cells"),
        (b"start,end,name\n0,1,mug, red", "line 2: it has more cells"),
        (b"0,1,mug\n1700000000,1700000001,pen", "Unix time"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, contents, reason):
    with pytest.raises(BagError, match=reason):
        read(tmp_path, contents)
