import json
import shutil
import subprocess
import sys

import cv2

from clp_snn_ros import Finder
from clp_snn_ros.demo import tabletop
from clp_snn_ros.vision.decoding import read_image

DEMO = [sys.executable, "-m", "clp_snn_ros", "demo", "--mode", "scene"]


def slow_video(folder, pictures):
    """One frame a second, so that each frame is searched and waits for its search."""
    file = folder / "a.avi"
    video = cv2.VideoWriter(str(file), cv2.VideoWriter.fourcc(*"MJPG"), 1, (640, 480))
    for rgb in pictures:
        video.write(cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))
    video.release()
    return file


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
    file = slow_video(tmp_path, [view.rgb for view in tabletop.film(10)])
    flags = ["--video", file, "--memory", tmp_path / "kitchen.db", "--out", tmp_path]
    told = subprocess.run([*DEMO, *flags], check=True, stdout=subprocess.PIPE, text=True)
    assert ": cup\n" in told.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["frames"], report["predictions"]) == (10, 10)


def test_the_nodes_follow_a_scene_memory_of_version_0_2(test_data, tmp_path):
    memory = shutil.copyfile(test_data / "memories/scene_no_pictures.db", tmp_path / "old.db")
    picture = read_image(next((test_data / "scenes/drinks/test").rglob("0000463.jpg")))
    flags = ["--video", slow_video(tmp_path, [picture] * 10), "--memory", memory, "--out", tmp_path]
    told = subprocess.run([*DEMO, *flags], check=True, capture_output=True, text=True)
    assert "coca_cola_can" in told.stdout
    assert "memory rebuild" in told.stdout + told.stderr
