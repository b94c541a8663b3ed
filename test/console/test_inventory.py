from clp_snn_ros import msg
from clp_snn_ros.console.inventory import Doubts, Inventory


def describe(inventory, history, hints=()):
    joined = Inventory()
    joined.inventory, joined.history, joined.doubts = inventory, history, Doubts(hints)
    return joined.describe()


def test_the_most_useful_question_comes_first_and_equals_stay_in_order():
    questions = [msg.NovelConcept(id=number) for number in (1, 2, 3, 4)]
    details = [msg.QuestionDetail(id=n, usefulness=u) for n, u in ((1, 0.25), (2, 0.5), (3, 0.25))]
    page = describe(msg.Inventory(questions=questions), msg.History(questions=details))
    assert [question["id"] for question in page["questions"]] == ["2", "1", "3", "4"]


def test_a_hint_goes_with_its_object_before_new_hints_have_come():
    hints = [
        msg.Hint(kind="twins", name="mug", other="cup"),
        msg.Hint(kind="stray", name="mug", lesson=2**60, other="pen"),
    ]
    page = describe(msg.Inventory(objects=[msg.KnownObject(name="mug")]), msg.History(), hints)
    assert page["twins"] == []
    assert page["objects"][0]["odd"] == {"1152921504606846976": "pen"}
