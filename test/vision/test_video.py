import cv2
import numpy as np

from clp_snn_ros.vision.video import frames_of, open_capture


def test_a_damaged_frame_does_not_end_a_video(tmp_path):
    file = tmp_path / "a.avi"
    writer = cv2.VideoWriter(str(file), cv2.VideoWriter.fourcc(*"MJPG"), 10, (64, 48))
    for number in range(12):
        writer.write(np.full((48, 64, 3), 20 * number, np.uint8))
    writer.release()
    parts = file.read_bytes().split(b"\xff\xd8\xff")
    parts[4] = bytes(parts[4].index(b"\xff\xd9")) + parts[4][parts[4].index(b"\xff\xd9") :]
    file.write_bytes(b"\xff\xd8\xff".join(parts))
    shades = [round(frame.mean() / 20) for frame in frames_of(open_capture(str(file)))]
    assert shades == [0, 1, 2, *range(4, 12)]
