import pytest
from support.memories import change_called, labels, name_of, open_memory, see, views
from support.vectors import samples

from clp_snn_ros.errors import ClpSnnError
from clp_snn_ros.memory.place_table import PlaceRow

FRAME = b"a private room"


def all_copies(memory, path):
    return path.read_bytes() + memory.export() + memory.backup()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m.db"


@pytest.fixture
def memory(path):
    with open_memory(path) as memory:
        yield memory


def test_no_name_that_an_erased_object_ever_had_stays_anywhere(memory, path):
    memory.add_lesson("cup", views(1), batch="upload", request_id="1")
    memory.add_lesson("blue pills", views(0), batch="upload", request_id="2", file_name="pills.jpg")
    wrong = memory.add_lesson("blue pills", views(2), request_id="3")
    memory.group("shelf", ["blue pills", "cup"], request_id="4")
    assert see(memory, 3).best_label
    memory.move(wrong, "pen", "5")
    memory.rename("blue pills", "my pills", request_id="6")
    memory.forget("my pills", "7")
    assert memory.erase("my pills", request_id="8") == "Done: erase 1 lesson for good."
    assert b"pills" not in all_copies(memory, path)
    assert (list(memory.objects), memory.groups()) == (["cup", "pen"], {"shelf": ["cup"]})
    assert memory.add_lesson("cup", views(9), request_id="1") == 1  # It is still applied once.
    with pytest.raises(ClpSnnError, match="cannot be taken back"):
        memory.take_back(change_called(memory, "erase"))


@pytest.mark.parametrize("is_dropped", [False, True])
def test_one_lesson_is_erased_by_itself(memory, path, is_dropped):
    for thing, name in enumerate(["cup", "cup", "pen"]):
        memory.teach(samples(thing), name)
    memory.forget("pen")
    if is_dropped:
        memory.drop(2)
        assert [(x.id, x.name) for x in memory.dropped()] == [(2, "cup"), (3, "pen")]
    memory.erase(lessons=2)
    for trace in (b"picture of 1", views(1, 1).tobytes()):
        assert trace not in all_copies(memory, path)
    memory.take_back(memory.forgotten[0].revision)
    assert (labels(memory), name_of(memory, 1)) == ({1: "cup", 3: "pen"}, None)


@pytest.mark.parametrize("frames", [False, True])
def test_what_else_shows_the_frame_is_named_and_can_lose_it(memory, path, frames):
    for thing, name in enumerate(["letter", "cup"]):
        memory.teach(samples(thing, picture=FRAME), name)
    question = see(memory, 2, picture=FRAME)
    memory.skip(see(memory, 3, picture=FRAME).id)
    assert memory.same_frame(lessons=[1]) == ([2], [question.id])
    assert f"lesson 2, question {question.id}" in memory.erase(lessons=[1], frames=frames)
    assert (FRAME in all_copies(memory, path)) is not frames
    assert memory.picture(memory.lessons("cup")[0].thumbnail) == b"picture of 1"


def test_a_skipped_question_can_be_erased(memory, path):
    memory.skip(see(memory, 0, picture=FRAME).id)
    assert memory.erase() == "Done: erase 1 skipped question for good."
    assert FRAME not in all_copies(memory, path)


def test_a_place_follows_its_lessons_name_stays_at_home_and_goes_with_an_erasure(memory, path):
    first, second = (memory.add_lesson("cup", views(thing)) for thing in range(2))
    assert memory.nearest_lesson("CUP", views(1)[0]) == second
    memory.places.put(PlaceRow(7, second, {"x": 1.5}, picture=FRAME))
    memory.move(second, "pen")
    assert (memory.name_of(first), memory.name_of(second)) == ("cup", "pen")
    assert (FRAME in path.read_bytes(), FRAME in memory.export()) == (True, False)
    memory.forget("pen")
    assert (memory.name_of(second), len(memory.places.rows())) == (None, 1)
    version = memory.places.version
    memory.erase("pen")
    assert (memory.places.rows(), memory.places.version != version) == ([], True)
    assert FRAME not in all_copies(memory, path)
