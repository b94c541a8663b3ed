"""An answer lands where the operator was looking, whatever else happens meanwhile."""

import numpy as np
import pytest
from playwright.sync_api import expect
from support.console import (
    PHONE,
    enter,
    is_clear,
    known,
    middle,
    notes,
    press,
    raise_questions,
    says,
    show,
    taught,
    teach,
    wipe,
)
from support.photos import photo
from support.ros import wait_for

from clp_snn_ros.learning.names import BACKGROUND

LONG = "the nurse's second-best cup, the one with the chipped handle"


@pytest.fixture
def page(rig, visit):
    rig.peer.set("novelty_reporter", "steady_frames", 300)  # No questions unless asked for.
    yield visit(rig.url)
    rig.peer.set("novelty_reporter", "steady_frames", 300)
    wipe(rig)


def three_questions(rig, page):
    raise_questions(rig, page, "chelsea", "brick", "coffee")
    rig.camera.show(None)
    return open_questions(rig)


def open_questions(rig):
    return sorted(question.id for question in rig.robot.inventory().questions)


def stop_the_clock(page):
    """So that a test says how long after a change a press comes, however slow the machine is."""
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 2)


def button(page, question, name):
    card = page.locator(".question", has=page.locator(f"#question-{question}"))
    return card.get_by_role("button", name=name)


def test_nothing_moves_when_another_operator_answers_and_the_card_says_as_what(rig, page):
    first, second, third = three_questions(rig, page)
    aim = middle(button(page, second, "Ignore"))
    rig.robot.answer(first, "cat")
    expect(page.locator(".question").first).to_contain_text("Settled elsewhere as “\u2068cat")
    assert middle(button(page, second, "Ignore")) == aim
    page.mouse.click(*aim)
    wait_for(lambda: open_questions(rig) == [third])


def test_a_card_that_has_just_moved_under_a_finger_does_not_take_the_tap(rig, page, visit):
    first, second, third = three_questions(rig, page)
    phone = visit(rig.url, **PHONE | {"viewport": {"width": 390, "height": 1400}})
    expect(phone.locator(".question")).to_have_count(3)
    aim = middle(button(phone, second, "Ignore"))
    stop_the_clock(phone)
    rig.robot.answer(first, "cat")
    expect(phone.get_by_text("Settled elsewhere")).to_be_visible()

    def has_left():
        phone.clock.run_for(250)
        return phone.locator(".question").count() == 2

    wait_for(has_left)
    wait_for(lambda: middle(button(phone, third, "Ignore")) == pytest.approx(aim, abs=2))
    phone.touchscreen.tap(*aim)

    phone.clock.resume()
    wait_for(lambda: is_clear(button(phone, third, "Ignore")))
    expect(phone.locator(".question")).to_have_class(["question", "question"])  # None has failed.
    assert open_questions(rig) == [second, third]


def test_a_slow_double_click_ignores_one_question_and_drops_one_lesson(rig, page):
    first, *others = three_questions(rig, page)
    aim = middle(button(page, first, "Ignore"))
    page.mouse.click(*aim)
    notes(page, "Done")
    page.mouse.click(*aim)
    button(page, others[0], "Ignore").click()
    wait_for(lambda: others[0] not in open_questions(rig))
    assert (open_questions(rig), len(taught(rig))) == (others[1:], 2)

    for picture in ("rocket", "coins", "camera"):
        teach(rig, picture, "thing")
    page.locator("#object-list button").click()
    expect(page.locator(".lesson")).to_have_count(3)
    drop = page.get_by_role("button", name="Drop", exact=True).first
    drop.hover()
    stop_the_clock(page)
    drop.dispatch_event("click")  # A late refresh may have shielded the list, and the clock stands.
    expect(page.locator(".lesson")).to_have_count(2)
    page.clock.run_for(300)
    assert not is_clear(drop)
    page.clock.resume()
    wait_for(lambda: is_clear(drop))


def test_undoing_an_ignore_brings_back_one_question(rig, page):
    raise_questions(rig, page, "chelsea")
    [question] = open_questions(rig)
    button(page, question, "Ignore").click()
    says(page, "Background")
    page.locator("#undo").click()
    says(page, "Unknown")
    for _ in range(12):  # Three times as many as raise a question.
        rig.robot.predict()
    expect(button(page, question, "Ignore")).to_be_visible()
    assert (open_questions(rig), rig.robot.lessons(BACKGROUND)) == ([question], [])


def test_offered_names_are_a_short_row_that_covers_no_button_above_a_keyboard(rig, page, visit):
    for picture, name in (("rocket", LONG), ("coins", "the coins"), ("camera", "theodolite")):
        teach(rig, picture, name)
    raise_questions(rig, page, "chelsea")
    phone = visit(rig.url, **PHONE)
    field = phone.locator(".question input")
    field.tap()
    phone.set_viewport_size({"width": 390, "height": 470})  # What a keyboard leaves.
    keyboard = phone.context.new_cdp_session(phone)
    keyboard.send(
        "Input.imeSetComposition", {"text": "the", "selectionStart": 3, "selectionEnd": 3}
    )
    offers = phone.locator(".question").get_by_role("option")
    expect(offers).to_have_count(3)
    assert max(offer.bounding_box()["height"] for offer in offers.all()) < 48
    assert offers.first.locator("img").bounding_box()["width"] < 32
    for control in (field, offers.first, *phone.locator(".question button").all()):
        wait_for(lambda control=control: is_clear(control))

    keyboard.send("Input.insertText", {"text": "the c"})
    phone.touchscreen.tap(*middle(phone.locator(".question .save")))
    wait_for(lambda: "the c" in known(rig))


def test_an_open_object_follows_a_rename_and_a_merge_made_elsewhere(rig, page):
    teach(rig, "coffee", "cup")
    teach(rig, "coins", "coins")
    page.locator("#object-list").get_by_role("button", name="cup").click()
    expect(page.locator(".lesson")).to_have_count(1)
    rig.robot.rename("cup", "mug")
    expect(page.locator("#object-name")).to_have_text("mug")
    expect(page.locator(".lesson")).to_have_count(1)
    rig.robot.rename("mug", "coins", merge=True)
    expect(page.locator(".lesson")).to_have_count(2)
    page.locator("#object-new-name").fill("things")
    page.keyboard.press("Enter")
    wait_for(lambda: taught(rig) == ["things", "things"])

    page.locator("#object-list").get_by_role("button", name="things").click()
    expect(page.locator(".lesson")).to_have_count(2)
    rig.robot.forget("things")
    expect(page.get_by_role("button", name="Forget", exact=True)).to_be_disabled()


def test_a_tile_shows_a_usual_lesson_and_a_hint_needs_a_rest_to_compare_with(rig, page):
    for pixels in (0, 12, 24):
        teach(rig, np.ascontiguousarray(np.roll(photo("rocket"), pixels, axis=1)), "rocket")
    teach(rig, "coins", "rocket")
    expect(page.locator("#hints")).to_contain_text("A lesson of")
    usual = rig.robot.lessons()[2].thumbnail
    expect(page.locator("#object-list img")).to_have_attribute("src", f"pictures/{usual}")

    wipe(rig)
    for picture in ("rocket", "coins", "coffee", "chelsea"):
        teach(rig, picture, "stuff")
    expect(page.locator("#hints")).to_contain_text("do not look like one another")


def test_neither_a_notice_nor_a_button_lies_on_the_video(rig, page, visit):
    show(rig, "rocket")
    rig.peer.set("learner", "learning", False)
    try:
        for screen in (page, visit(rig.url, **PHONE)):
            says(screen, "Unknown")
            press(screen, "It is…")
            enter(screen, "rocket")
            notes(screen, "Learning is switched off")
            _, top, _, height = screen.locator("#video").bounding_box().values()
            for cover in screen.locator("#notice, #camera button:visible").all():
                _, y, _, high = cover.bounding_box().values()
                assert y + high <= top or y >= top + height
            for control in screen.locator("#bar button:visible").all():
                wait_for(lambda control=control: is_clear(control))
    finally:
        rig.peer.set("learner", "learning", True)
