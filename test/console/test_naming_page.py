"""Naming and correcting a box when the robot is slow, the object leaves, or the name is wrong."""

import re
import threading
from contextlib import closing

import pytest
from playwright.sync_api import expect
from support.console import enter, middle, notes, press, says, stalled, taught, wipe
from support.ros import wait_for
from support.table import NAMES, TABLE, boxed, centre, drag, lies_on

from clp_snn_ros.demo import tabletop
from clp_snn_ros.memory.memory import Memory
from clp_snn_ros.scene.boxes import overlaps


@pytest.fixture(scope="module")
def overrides():
    return {"*": {"mode": "scene"}, "feature_extractor": {"find_unknown": False}}


@pytest.fixture
def page(rig, visit):
    rig.peer.set("novelty_reporter", "question_interval", 3600.0)
    rig.camera.show(TABLE.rgb)
    page = visit(rig.url)
    says(page, "No objects")
    yield page
    wipe(rig)


def teach(rig, page, thing, name):
    rig.robot.teach_object(name, box=TABLE.boxes[thing])
    wait_for(lambda: lies_on(page, boxed(page, name).first, TABLE.boxes[thing]))


def test_a_name_tag_chooses_its_own_box(rig, page):
    teach(rig, page, "cup", "cup")
    page.mouse.click(*middle(boxed(page, "cup").locator(".tag")))
    says(page, "cup")
    expect(page.locator("#frozen")).to_be_hidden()


def test_saving_shows_that_it_works_and_cannot_seem_cancelled(rig, page):
    drag(page, TABLE.boxes["cup"])
    with stalled(rig, "learner"):
        enter(page, "cup")
        expect(page.locator("#bar form:visible .field")).to_have_attribute("data-busy", "Saving…")
        expect(page.get_by_role("button", name="Cancel")).to_be_disabled()
        page.keyboard.press("Escape")
        page.mouse.click(*centre(page, "shuttle"))
        assert lies_on(page, page.locator("#box"), TABLE.boxes["cup"])
    expect(page.locator("#correct-name")).to_be_hidden()
    assert taught(rig) == ["cup"]


def test_the_name_and_the_box_are_kept_when_the_object_has_left(rig, page):
    teach(rig, page, "cup", "cup")
    page.mouse.click(*centre(page, "cup"))
    press(page, "Wrong, it is…")
    page.keyboard.type("mug")
    rig.camera.show(tabletop.picture([], backdrop="cloth").rgb)
    wait_for(lambda: not rig.robot.detections().detections)
    press(page, "Follow and learn")
    notes(page, "not in view any more")
    expect(page.locator("#correct-name")).to_have_value("mug")
    assert lies_on(page, page.locator("#box"), TABLE.boxes["cup"])
    press(page, "Save")
    wait_for(lambda: "mug" in taught(rig))


def test_they_are_kept_while_another_lesson_runs_and_then_gather_several_sides(rig, page):
    drag(page, TABLE.boxes["cup"])
    page.keyboard.type("cup")
    stop, options = threading.Event(), {"box": TABLE.boxes["shuttle"]}

    def teach_another():
        with pytest.raises(Exception, match="Nothing was taught"):
            rig.robot.teach_object("shuttle", 30.0, cancel=stop, **options)

    other = threading.Thread(target=teach_another)
    other.start()
    expect(page.locator("#others")).to_contain_text("shuttle")
    page.keyboard.press("Shift+Enter")
    notes(page, "is teaching")
    stop.set()
    other.join()
    expect(page.locator("#correct-name")).to_have_value("cup")

    rig.peer.set("supervisor", "teach_duration", 6.0)
    rig.camera.play([view.rgb for view in tabletop.film(tabletop.LOOP, NAMES)])
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#teach-frames")).to_have_text(re.compile(r"^\d+ frames"))
    notes(page, "Done: teach “cup”")
    assert taught(rig) == ["cup"]


def test_a_followed_lesson_that_gets_one_frame_counts_it_and_warns(rig, page):
    rig.peer.set("supervisor", "teach_duration", 2.0)
    drag(page, TABLE.boxes["cup"])
    page.keyboard.type("cup")
    rig.camera.show(tabletop.picture([], backdrop="cloth").rgb)
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#teach-frames")).to_have_text("1 frame")
    notes(page, "Only 1 picture")
    expect(page.locator("#notice")).to_have_attribute("data-tone", "warning")


def names_on(rig, thing):
    found = rig.robot.detections().detections
    return [each.label for each in found if overlaps([each.box], [TABLE.boxes[thing]])[0, 0] > 0.5]


def test_wrong_renames_the_object_and_ignore_takes_its_box_away(rig, page):
    teach(rig, page, "cup", "ketchup")
    teach(rig, page, "shuttle", "mustard")
    page.mouse.click(*centre(page, "cup"))
    press(page, "Wrong, it is…")
    enter(page, "shampoo")
    wait_for(lambda: lies_on(page, boxed(page, "shampoo"), TABLE.boxes["cup"]))
    assert taught(rig) == ["shampoo", "mustard", "shampoo"]

    page.mouse.click(*centre(page, "shuttle"))
    says(page, "mustard")
    press(page, "Wrong, it is…")
    press(page, "Ignore")
    expect(boxed(page, "mustard")).to_have_count(0)
    page.locator("#undo").click()
    expect(boxed(page, "mustard")).to_be_visible()


def test_the_second_of_two_operators_is_shown_both_pictures_and_chooses(rig, page):
    drag(page, TABLE.boxes["cup"])
    page.keyboard.type("mug")
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    wait_for(lambda: names_on(rig, "cup") == ["cup"])
    page.keyboard.press("Enter")
    question = page.get_by_role("dialog")
    expect(question.locator("figure")).to_contain_text(["mug", "cup"])
    expect(question.locator("figure image")).to_be_visible()
    question.get_by_role("button", name="Leave it as").click()
    expect(page.locator("#correct-name")).to_have_value("mug")
    assert taught(rig) == ["cup"]

    press(page, "Save")
    question.get_by_role("button", name="The same").click()
    wait_for(lambda: taught(rig) == ["mug", "mug"])


def test_why_shows_the_nearest_lesson_and_the_runner_up(rig, page):
    teach(rig, page, "cup", "cup")
    teach(rig, page, "shuttle", "shuttle")
    page.mouse.click(*centre(page, "shuttle"))
    press(page, "Why?")
    figures = page.locator("#why figure")
    expect(figures).to_contain_text(["What it sees", "nearest lessonshuttle", "runner-upcup"])
    lesson = rig.robot.lessons("shuttle")[0]
    expect(figures.locator("image")).to_have_attribute("href", f"pictures/{lesson.picture}")
    press(page, "See the lessons")
    expect(page.locator("#object-name")).to_have_text("shuttle")


def test_one_lesson_is_erased_with_the_frame_that_another_shows(rig, page):
    rig.robot.erase()
    frame = rig.robot.pick(box=TABLE.boxes["cup"], follow=0).frame
    for name, thing in (("toy", "cat photo"), ("toy", "shuttle")):
        rig.robot.teach_object(name, box=TABLE.boxes[thing], frame=frame)
    private, other = rig.robot.lessons()
    photograph = rig.robot.picture(private.picture)
    rig.robot.drop(private.id)
    assert photograph[-400:-200] in rig.robot.backup()
    page.get_by_role("button", name="Forgotten").click()
    page.locator("#dropped-list").get_by_role("button", name="Erase for good").click()
    expect(page.locator("#confirm figure")).to_contain_text(["To be erased", "Another lesson"])
    press(page, "Erase, with that photograph everywhere")
    expect(page.locator("#no-forgotten")).to_be_visible()
    assert photograph[-400:-200] not in rig.robot.backup()
    assert other.id in [lesson.id for lesson in rig.robot.lessons()]
    page.keyboard.press("Escape")
    page.keyboard.press("h")
    expect(page.locator("#history-list li").first).to_contain_text("Erase")
    expect(page.locator("#history-list li").first.get_by_role("button")).to_be_hidden()


def test_a_conflict_with_another_robot_is_shown_and_lessons_name_their_robot(rig, page):
    rig.robot.teach_object("cup", box=TABLE.boxes["cup"])
    with closing(Memory.copy_of(rig.robot.export())) as other:
        other.rename("cup", "beaker")
        rig.robot.rename("cup", "mug")
        rig.robot.merge(other.export())
    [conflict], [lesson] = rig.robot.conflicts(), rig.robot.details(rig.robot.lessons()[0].id)
    expect(page.locator("#hints")).to_contain_text(conflict.text)
    press(page, "Review")
    expect(page.locator(".lesson .origin")).to_have_text(f"on {lesson.robot}")
    page.keyboard.press("Escape")
    press(page, "Dismiss")
    expect(page.locator("#hints")).to_be_hidden()
    assert not rig.robot.conflicts()
