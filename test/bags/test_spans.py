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


MUG_AND_PEN = [(0, 2, "mug", False), (2, 4, "pen", False)]


def spans_of(tmp_path, table):
    spans = read(tmp_path, table.replace("/", "\n").encode())
    return [(s.start_ns / 1e9, s.end_ns / 1e9, s.name, s.test) for s in spans.spans]


@pytest.mark.parametrize(
    "table",
    [
        "bag_name,start,end,label/run1,0,2,mug/run1,2,4,pen",
        "Object ID,start,end,name/1,0,2,mug/2,2,4,pen",
        "class_id,className,startTime,endTime/1,mug,0,2/2,pen,2,4",
        "file name,Object shown,tstart,tend/a,mug,0,2/a,pen,2,4",
        "start,end,what/0,2,mug/2,4,pen",
        "name,label,start,end/mug,mug,0,2/pen,pen,2,4",
        ",start,end,name/0,0,2,mug/1,2,4,pen",
        "#,start,end,name/1,0,2,mug/2,2,4,pen",
        "start_x,distance to robot,start,end,name/7,9,0,2,mug/7,9,2,4,pen",
        "start_frame,end_frame,start_time,end_time,name/0,20,0,2,mug/20,40,2,4,pen",
        "Start (min:sec),End (min:sec),name/0:00,0:02,mug/0:02,0:04,pen",
        "start [hh:mm:ss.ms],end [hh:mm:ss.ms],name/0:00:00,0:00:02.000,mug/0:00:02,0:00:04,pen",
        "start (min),end (min),name/0:00,0:02,mug/0:02,0:04,pen",
        "start (milliseconds),end (milliseconds),name/0,2000,mug/2 000,4000,pen",
        "start_msec,end_s,name/0,2,mug/2000,4,pen",
        "start (µs),end,name/0,2000000,mug/2e6,4e6,pen",
        "Alku (ms),Loppu (ms),Esine/0,2000,mug/2000,4000,pen",
        "Start (s from the bag start),End (s since start of video),name/0,2,mug/2,4,pen",
        "start time in recording,end time in recording,name/0,2,mug/2,4,pen",
        "start,duration,name/0,2,mug/2,2,pen",
        "start,end,duration,name/0,2,2,mug/2,4,2,pen",
        "0 s,2000 ms,mug/2s,4 sec,pen",
        "Run,7/Date,2025/start,end,name/0,2,mug/# 1,3,cup/2,4,pen",
        "start,end,name,Test ID/0,2,mug,1/2,4,pen,2",
        "start,end,name,test_run/0,2,mug,1/2,4,pen,1",
        "start,end,name,Test no./0,2,mug,1/2,4,pen,1",
        "start,end,name,use/0,2,mug,drinking/2,4,pen,writing",
        "a,b,c,visible/0,2,mug,yes/2,4,pen,yes",
    ],
)
def test_each_column_is_taken_for_what_its_heading_says(tmp_path, table):
    assert spans_of(tmp_path, table) == MUG_AND_PEN


@pytest.mark.parametrize(
    "columns",
    [
        "is_test/0/1",
        "Use for testing?/no/yes",
        "train/yes/no",
        "is_training/TRUE/FALSE",
        "set/training/testing",
        "use/teach/test",
        "test run,test/1,no/1,yes",
        "use,split/yes,train/yes,test",
        "train,test/1,0/0,1",
    ],
)
def test_the_rows_for_testing_are_found(tmp_path, columns):
    table = "start,end,name,{}/0,2,mug,{}/2,4,pen,{}".format(*columns.split("/"))
    assert [test for *_, test in spans_of(tmp_path, table)] == [False, True]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ("name,start,end,label/run1,0,2,mug", "'name' and 'label' could both be the name"),
        ("Object ID,start,end,what/1,0,2,mug", "could both be the name"),
        ("start,start,end,name/0,1,2,mug", "could both be the start"),
        ("bag_name,start,end/run1,0,2", "no column of names"),
        ("start (ticks),end (ticks),name/0,2,mug", "does not say in what it counts"),
        ("start (100 ms),end (100 ms),name/0,20,mug", "does not say in what it counts"),
        ("start time (beats),end time (beats),name/0,2,mug", "does not say in what it counts"),
        ("start_time_ticks,end_time_ticks,name/0,2,mug", "does not say in what it counts"),
        ("start_idx,end_idx,name/0,2,mug", "does not say in what it counts"),
        ("start (%),end (%),name/0,2,mug", "does not say in what it counts"),
        ("start,len,name/1,2,mug", "which column is the end"),
        ("start_frame,end_s,name/0,2,mug", "counts in frames"),
        ("start_frame,end_frame,name/0,2.5,mug", "line 2: .*whole numbers"),
        ("start (min.sec),end (min.sec),name/0,1.30,mug", "several units"),
        ("start (mm:ss),end (mm:ss),name/0,1.30,mug", "line 2: '1.30' is not written as mm:ss"),
        ("start_ms,end_ms,name/0:00,0:02,mug", "line 2: .* not written in milliseconds"),
        ('start_ms,end_ms,name/0,"2,000",mug', "line 2: .* could group thousands"),
        ("0;0.5;mug/1,200;1,300;pen", "1,200 could group thousands"),
        ("start,end,name/#REF!,2,mug/2,4,pen", "line 2: '#REF!' is not a time"),
        ("0:00,0:75,mug", "under 60"),
        ("start,end,name,use/0,2,mug,yes/2,4,pen,no", "under 'use' does not say"),
        ("start,end,name,split/0,2,mug,1/2,4,pen,2", "under 'split' does not say"),
        ("start,end,name,set/0,2,mug,train/2,4,pen,val/4,5,pen,test", "'val' under 'set'"),
        ("start,end,name,train or test/0,2,mug,1", "does not say"),
        ("start,end,name,train/0,2,mug,x/2,4,pen,", "line 3: '' does not say"),
        ("start,end,name,test,split/0,2,mug,no,test", "disagree"),
        ('start,end,name,notes/0,2,mug,"big/2,4,pen,', "line 2: a quote is opened"),
        ("0,2,#REF!", "spreadsheet's error"),
    ],
)
def test_what_could_mean_two_things_is_refused(tmp_path, table, reason):
    with pytest.raises(BagError, match=reason):
        spans_of(tmp_path, table)


def test_hours_and_minutes_go_by_their_heading(tmp_path):
    assert spans_of(tmp_path, "from (hh:mm),to (hh:mm),name/0:01,1:00,mug")[0][:2] == (60, 3600)


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
def test_unix_time_is_known_by_its_size(tmp_path, zeros):
    table = f"1700000000{'0' * zeros},1700000002{'0' * zeros},mug"
    assert spans_of(tmp_path, table) == [(1700000000, 1700000002, "mug", False)]


@pytest.mark.parametrize(
    "table", ["start_frame,end_frame/0,20/20,40", "first frame,last frame/0,19/20,39"]
)
def test_spans_may_count_frames(tmp_path, table):
    spans = read(tmp_path, "{},name\n{},mug\n{},pen".format(*table.split("/")).encode())
    names = [getattr(spans.at(0, 0, frame), "name", None) for frame in range(41)]
    assert names == ["mug"] * 20 + ["pen"] * 20 + [None]


def test_it_says_what_it_took_and_left_out(tmp_path):
    spans = read(tmp_path, b"bag_name,start_ms,end_ms,label,test_run\na,0,2,mug,1\nb,2,4,pen,0")
    assert spans.reading == (
        "In labels.csv, 'start_ms' is the start (milliseconds), 'end_ms' the end (milliseconds) "
        "and 'label' the name; no row is a test. Left out: 'bag_name', 'test_run'."
    )
    assert "'test_run' was left out, and every row teaches" in spans.warnings[0]
    assert "'bag_name' names several recordings" in spans.warnings[1]


@pytest.mark.parametrize(
    "contents",
    [
        "0,2,Tüte\n2,4,pen".encode() + b"\xa0\n",
        "0,2,mug\n2,4,чашка".encode("cp1251"),
        "0,2,mug\n2,4,コップ".encode("shift_jis"),
        "0,2,mug\n2,4,pen".encode("utf-16")[:-1],
    ],
)
def test_text_that_would_be_garbled_is_refused_with_its_line(tmp_path, contents):
    with pytest.raises(BagError, match="line 2 is not UTF-"):
        read(tmp_path, contents)
