import json
import os
import re
import signal
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import cv2
import psutil
import pytest
from support.ros import wait_for

from clp_snn_ros.cli import main
from clp_snn_ros.demo import sample_photos
from clp_snn_ros.vision.pictures import to_jpeg

CLP_SNN = [sys.executable, "-m", "clp_snn_ros"]


def report_in(folder):
    return json.loads((folder / "report.json").read_text())


def test_the_demo_shows_unknown_taught_recognised_and_remembered(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    told, report = capsys.readouterr().out, report_in(tmp_path)
    assert (report["frames"], report["predictions"], report["accuracy"]) == (132, 132, 1.0)
    assert told.count("First sight: unknown") == told.count("Recognised after") == 5
    for phrase in ("simulated", "Never taught: unknown in 12 of 12", "Nothing was forgotten"):
        assert phrase in told
    assert (tmp_path / "report.html").read_text().count("data:image/jpeg") == 5 * 3 + 1


def test_the_demo_learns_the_users_clips(tmp_path):
    for folder, name in (("Tüte <1>", "cat"), ("=mug", "coffee")):
        (tmp_path / "clips" / folder).mkdir(parents=True)
        for number, rgb in enumerate(sample_photos.film(name, 6, seed=0)):
            (tmp_path / "clips" / folder / f"{number}.jpg").write_bytes(to_jpeg(rgb))
    assert main(["demo", "--clips", str(tmp_path / "clips"), "--out", str(tmp_path)]) == 0
    report = report_in(tmp_path)
    assert (report["predictions"], report["accuracy"]) == (12, 1.0)
    assert sorted(report["classes"]) == ["=mug", "Tüte <1>"]
    assert "Tüte &lt;1&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_video_ends_by_itself_with_a_prediction_for_each_frame(tmp_path):
    video = cv2.VideoWriter(
        str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, (480, 360)
    )
    for rgb in sample_photos.film("cat", 10, seed=0):
        video.write(cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))
    video.release()
    subprocess.run([*CLP_SNN, "demo", "--video", tmp_path / "a.avi", "--out", tmp_path], check=True)
    report = report_in(tmp_path)
    assert (report["frames"], report["predictions"], report["accuracy"]) == (10, 10, None)


def test_a_live_demo_can_be_taught_and_reports_on_ctrl_c(tmp_path):
    def said(pattern):
        assert demo.poll() is None, log.read_text()
        return re.search(pattern, log.read_text())

    log = tmp_path / "log"
    command = [*CLP_SNN, "demo", "--console", "--out", tmp_path]
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as demo:
        try:
            wait_for(lambda: said(r"frame 1: \(unknown\)"))
            with build_opener(ProxyHandler({})).open(
                wait_for(lambda: said(r"http://\S+"))[0]
            ) as page:
                assert page.status == 200
            domain = said(r"ROS_DOMAIN_ID=(\d+)")[1]
            assert domain != os.environ["ROS_DOMAIN_ID"]
            teach = [*CLP_SNN, "teach", "thing", "--seconds", "1.5"]
            subprocess.run(teach, env=os.environ | {"ROS_DOMAIN_ID": domain}, check=True)
            wait_for(lambda: said(r"frame \d+: thing"))
            nodes = psutil.Process(demo.pid).children(recursive=True)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    assert "Traceback" not in log.read_text()
    assert not any(node.is_running() for node in nodes)
    assert report_in(tmp_path)["objects"] == ["thing"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--video", "absent.mp4"], "no video file"),
        (["--video", __file__], "cannot be read as a video"),
        (["--camera", "99"], "gives no picture"),
        (["--clips", "absent"], "not a folder"),
    ],
)
def test_a_bad_source_is_refused_before_anything_starts(tmp_path, capsys, arguments, reason):
    assert main(["demo", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert reason in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
