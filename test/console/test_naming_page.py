"""Naming and correcting a box when the robot is slow, the object leaves, or the name is wrong."""

import re
import threading

import pytest
from playwright.sync_api import expect
from support.console import enter, middle, notes, press, says, stalled, taught, wipe
from support.ros import wait_for
from support.table import NAMES, TABLE, boxed, centre, drag, lies_on

from clp_snn_ros.demo import tabletop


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
    notes(page, "no longer in view")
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

    rig.peer.set("supervisor", "teach_duration", 8.0)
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
