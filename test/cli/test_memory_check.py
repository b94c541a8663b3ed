import json

import numpy as np
from PIL import Image
from support.photos import photo

from clp_snn_ros import Finder
from clp_snn_ros.cli import main


def table(name, side):
    rgb = np.full((480, 640, 3), 170, np.uint8)
    rgb[100 : 100 + side, 200 : 200 + side] = photo(name, side, side)
    return rgb, (200, 100, 200 + side, 100 + side)


def test_the_check_tells_tries_photographs_and_writes_its_report(tmp_path, capsys):
    with Finder() as finder:
        for name, shown in (("<b>cat", ("cat", 300)), ("coffee", ("coffee", 200))):
            rgb, box = table(*shown)
            finder.teach(rgb, name, box=box)
        assert {row.name: "further away" in row.advice for row in finder.check()} == {
            "<b>cat": True,
            "coffee": False,
        }
        finder.save(file := tmp_path / "robot.db")
    Image.fromarray(table("coffee", 220)[0]).save(picture := tmp_path / "table.jpg")
    flags = "--memory", file, "--against", picture, "--out", tmp_path / "out"
    assert main(["memory", "check", *map(str, flags)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "weak coffee It is known from one side only." in said
    assert "<b>cat Never found." in said
    found = json.loads((tmp_path / "out/report.json").read_text())["photographs"]
    assert [(row["name"], row["found"]) for row in found] == [("<b>cat", 0), ("coffee", 1)]
    page = (tmp_path / "out/report.html").read_text()
    assert (page.count("data:image/jpeg"), "<b>cat" in page) == (3, False)
