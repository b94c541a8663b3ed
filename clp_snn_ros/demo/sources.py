"""Streams of frames for the live demo."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2

from clp_snn_ros.demo import room, sample_photos, tabletop
from clp_snn_ros.experiments.data.datasets import Clip
from clp_snn_ros.experiments.data.solids import PosedFrame
from clp_snn_ros.vision.decoding import ImageError, read_image
from clp_snn_ros.vision.pictures import Pixels
from clp_snn_ros.vision.video import frames_of, open_capture

FPS = 10.0
DWELL = 60  # Frames of one object: time to be asked about it, and to answer.


class FrameSource(NamedTuple):
    description: str
    frames: Iterator[Pixels | PosedFrame]
    fps: float = FPS
    has_poses: bool = False


def from_samples() -> FrameSource:
    names = itertools.cycle(sample_photos.TAUGHT | sample_photos.NEVER_TAUGHT)
    films = (sample_photos.film(name, DWELL, seed=n, sway=0.5) for n, name in enumerate(names))
    return FrameSource(sample_photos.ORIGIN, itertools.chain.from_iterable(films))


def from_tabletop() -> FrameSource:
    """The same objects on one table after another, each for long enough to teach them."""
    backdrops = enumerate(itertools.cycle(("wood", "cloth")), 1)
    films = (tabletop.film(5 * DWELL, seed=n, sway=0.6, backdrop=name) for n, name in backdrops)
    return FrameSource(tabletop.ORIGIN, (view.rgb for film in films for view in film))


def from_room() -> FrameSource:
    return FrameSource(room.ORIGIN, room.patrol(), has_poses=True)


def from_clips(clips: Sequence[Clip[Path]], folder: Path) -> FrameSource:
    """Without end. A short clip is played back and forth."""

    def frames() -> Iterator[Pixels]:
        for clip in itertools.cycle(clips):
            files = itertools.cycle([*clip.frames, *reversed(clip.frames)])
            yield from map(read_image, itertools.islice(files, max(DWELL, len(clip.frames))))

    return FrameSource(f"The frames come from the clips in {folder}.", frames())


def from_video(file: Path, *, loop: bool) -> FrameSource:
    if not file.is_file():
        raise ImageError(f"There is no video file {file}. Check the path.")
    fault = f"{file} cannot be read as a video. Convert it to MP4 or AVI, for instance with ffmpeg."

    def play() -> tuple[Iterator[Pixels], float]:
        return _capture(str(file.absolute()), fault)

    frames, fps = play()
    repeats = itertools.chain.from_iterable(play()[0] for _ in itertools.count()) if loop else ()
    return FrameSource(f"The frames come from {file.name}.", itertools.chain(frames, repeats), fps)


def from_camera(number: int) -> FrameSource:
    fault = (
        f"Camera {number} gives no picture. Check that /dev/video{number} exists, that you may "
        "read it, and that no other program is using it."
    )
    if not 0 <= number < 100:  # OpenCV reads the hundreds as the choice of a driver.
        raise ImageError(f"There is no camera {number}. The first one is 0.")
    return FrameSource(f"The frames come from camera {number}.", *_capture(number, fault))


def _capture(what: str | int, fault: str) -> tuple[Iterator[Pixels], float]:
    """The frames and their rate. The first is read at once, so that a fault shows early."""
    capture = open_capture(what)
    capture.set(cv2.CAP_PROP_BUFFERSIZE, 1)
    fps, frames = capture.get(cv2.CAP_PROP_FPS), frames_of(capture)
    if (first := next(frames, None)) is None:
        raise ImageError(fault)
    return itertools.chain([first], frames), fps if 1 <= fps <= 240 else 30.0
