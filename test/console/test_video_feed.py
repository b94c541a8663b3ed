import json

import pytest

from clp_snn_ros.console.video_feed import VideoFeed
from clp_snn_ros.msg import Detection, Detections, Prediction, View


def view(number):
    return View(sample_id=number, jpeg=f"picture\n{number}".encode())


def prediction(number):
    return Prediction(sample_id=number, label=f"object {number}")


def shown(camera):
    line, _, jpeg = camera.frame.partition(b"\n")
    caption = json.loads(line)
    assert jpeg == f"picture\n{caption['sample']}".encode()
    return caption["sample"], caption["answer"] and caption["answer"]["label"]


def test_a_view_waits_for_its_own_prediction_whichever_comes_first():
    camera = VideoFeed()
    camera.add_view(view(1), 0.0)
    camera.add_view(view(2), 0.1)
    assert not camera.frame
    camera.add_prediction(prediction(1))
    camera.add_prediction(prediction(3))
    assert shown(camera) == ("1", "object 1")
    camera.add_view(view(3), 0.2)
    camera.add_prediction(prediction(2))
    assert shown(camera) == ("3", "object 3")


def test_the_video_goes_on_without_answers_and_pairs_again():
    camera = VideoFeed()
    camera.add_view(view(1), 0.0)
    camera.add_view(view(2), 1.1)
    assert shown(camera) == ("2", None)
    camera.add_prediction(prediction(2))
    camera.add_view(view(3), 1.2)
    assert shown(camera) == ("2", "object 2")


def test_the_largest_id_and_a_confidence_that_is_no_number_reach_the_page_as_json():
    camera, number = VideoFeed(), 2**64 - 1
    camera.add_view(view(number), 0.0)
    camera.add_prediction(Prediction(sample_id=number, confidence=float("nan")))
    assert shown(camera) == ("18446744073709551615", "")
    assert b"NaN" not in camera.frame


def test_a_scene_gets_the_boxes_of_its_own_frame_until_the_camera_leaves_that_mode():
    camera = VideoFeed()
    for number in (1, 2):
        found = Detection(track_id=7, box=[number, 0.0, 9.0, 9.0])
        camera.add_detections(Detections(frame=number, width=64, height=48, detections=[found]))
        camera.add_prediction(prediction(number))
    camera.add_view(view(1), 0.0)
    answer = json.loads(camera.frame.partition(b"\n")[0])["answer"]
    assert (answer["size"], answer["objects"][0]["box"]) == ([64, 48], [1, 0, 9, 9])

    for number in range(3, 30):
        camera.add_view(view(number), 0.0)
        camera.add_prediction(prediction(number))
    assert shown(camera) == ("29", "object 29")


@pytest.mark.parametrize(
    ("arrivals", "now", "lost"),
    [
        ([], 0, True),
        ([0, 0.1], 3, False),
        ([0, 0.1], 3.2, True),
        ([0, 5, 10], 20, False),
        ([0, 5, 10], 23, True),
        ([0, 0.1, 60], 64, True),
    ],
)
def test_a_camera_is_lost_after_a_silence_that_is_long_for_it(arrivals, now, lost):
    camera = VideoFeed()
    for number, time in enumerate(arrivals, 1):
        camera.add_view(view(number), time)
    assert camera.is_lost(now) == lost
