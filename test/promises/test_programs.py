"""Programs as the manual of 0.2.0 shows them. They use what a signature does not show."""

from PIL import Image

from clp_snn_ros import Finder
from clp_snn_ros.demo import tabletop
from clp_snn_ros.teaching.observer import Observer
from clp_snn_ros.vision.labelled import read_set


def test_an_observer_of_a_finders_scout_and_memory_tracks_what_was_taught():
    finder, first = Finder(), tabletop.picture(seed=1)
    finder.teach(first.rgb, "cup", box=first.boxes["cup"])
    observer = Observer(finder.scout, finder.memory)
    for number, view in enumerate(tabletop.film(3)):
        tracks = observer.see(view.rgb, time=number / 15)
    assert [track.label for track in tracks if track.label] == ["cup"]


def test_a_set_yields_photographs_whose_objects_unpack_in_three(tmp_path):
    (tmp_path / "mug").mkdir()
    Image.new("RGB", (40, 30), "red").save(tmp_path / "mug/1.png")
    (photo,) = read_set(tmp_path).photographs
    assert photo.read().shape == (30, 40, 3)
    assert [(name, box, crowd) for name, box, crowd in photo.objects] == [("mug", None, False)]
