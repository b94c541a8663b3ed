import json
import subprocess
import sys


def test_the_demo_finds_the_mug_before_and_after_it_is_moved(tmp_path):
    command = [sys.executable, "-m", "clp_snn_ros", "demo", "--places", "--out", tmp_path]
    told = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    report = json.loads((tmp_path / "report.json").read_text())
    assert max(report["errors"]) < 0.03
    places = sorted((place["label"], place["gone"]) for place in report["places"])
    assert places == [("mug", False), ("mug", True), ("nuts", False), ("tea", False)]
    assert "mug: was at (0.8" in told.stdout
