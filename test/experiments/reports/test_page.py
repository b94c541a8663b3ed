import csv
import json
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest

from clp_snn_ros.experiments.reports import page

MARKUP = '"><script>alert(1)</script>'


def texts_of_plot(figure):
    svg = b64decode(re.search('base64,([^"]+)', page.Plot(figure).html())[1])
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_text_stays_text_wherever_it_stands(tmp_path):
    blocks = [
        MARKUP,
        page.Note(MARKUP),
        page.Tiles({MARKUP: MARKUP}),
        page.Table([MARKUP], [[MARKUP]]),
        page.Picture(b"\x89PNG", MARKUP),
    ]
    page.write_report(
        tmp_path, MARKUP, MARKUP, [page.Section(MARKUP, blocks)], {}, {MARKUP: MARKUP}
    )
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in html
    assert html.count("&quot;&gt;&lt;script&gt;") == 15


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [r"$5 \frac mug$", "杯子", "कप", "<b>&amp;"])
def test_a_name_in_a_plot_is_drawn_as_it_is_written(name):
    figure, axes = page.subplots()
    axes.set_yticks([0], [name])
    axes.set_title(name)
    assert texts_of_plot(figure).count(name) == 2


def test_a_logarithmic_axis_shows_plain_numbers():
    figure, axes = page.subplots()
    axes.semilogx([0.01, 100], [0, 1])
    assert {"0.01", "100"} <= set(texts_of_plot(figure))


def test_report_json_is_strict_json_with_settings_and_versions(tmp_path):
    results = {"curve": np.array([0.5, np.nan]), "count": np.int64(3)}
    returned = page.write_report(tmp_path, "", "", [], results, {"data": tmp_path})
    report = json.loads((tmp_path / "report.json").read_text(), parse_constant=pytest.fail)
    assert report == returned
    assert (report["curve"], report["count"]) == ([0.5, None], 3)
    assert report["settings"] == {"data": str(tmp_path)}
    assert report["versions"]["numpy"] == np.__version__


def test_csv_disarms_formulas_and_leaves_numbers_and_names_alone(tmp_path):
    row = ["=1+1", " @x", "-2", "a;=b", 'mug, "big"', "杯子", -2, np.float32(0.5), np.nan, None]
    page.write_csv(tmp_path / "table.csv", ["+h"], [row])
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'+h"],
            ["'=1+1", "' @x", "'-2", "a;'=b", 'mug, "big"', "杯子", "-2", "0.5", "", ""],
        ]
