import json
import subprocess
import sys

import cv2

from clp_snn_ros import Finder
from clp_snn_ros.demo import tabletop

DEMO = [sys.executable, "-m", "clp_snn_ros", "demo", "--mode", "scene"]


def test_the_demo_asks_about_each_object_and_finds_it_on_another_table(tmp_path):
    told = subprocess.run([*DEMO, "--out", tmp_path], check=True, stdout=subprocess.PIPE, text=True)
    report = json.loads((tmp_path / "report.json").read_text())
    assert sorted(report["objects"]) == ["badge", "cat photo", "cup", "shuttle"]
    assert report["questions"] <= 6
    assert min(report["found"].values()) >= 10
    assert report["unknown"] >= 10
    assert "What is this? Answered: cup." in told.stdout


def test_a_video_is_searched_for_what_the_memory_holds(tmp_path):
    finder, view = Finder(), tabletop.picture(seed=1)
    finder.teach(view.rgb, "cup", box=view.boxes["cup"])
    finder.save(tmp_path / "kitchen.db")
    file = tmp_path / "a.avi"
    video = cv2.VideoWriter(str(file), cv2.VideoWriter.fourcc(*"MJPG"), 30, (640, 480))
    for view in tabletop.film(10):
        video.write(cv2.cvtColor(view.rgb, cv2.COLOR_RGB2BGR))
    video.release()
    flags = ["--video", file, "--memory", tmp_path / "kitchen.db", "--out", tmp_path]
    told = subprocess.run([*DEMO, *flags], check=True, stdout=subprocess.PIPE, text=True)
    assert ": cup\n" in told.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["frames"], report["predictions"]) == (10, 10)
