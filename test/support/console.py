"""An operator's steps at the console, and the robot's part in them."""

import signal
from contextlib import contextmanager, suppress

from playwright.sync_api import expect

from clp_snn_ros.client.robot import RobotError
from support.photos import photo
from support.ros import wait_for

WHOLE = [0.0, 0.0, 1.0, 1.0]
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


def known(rig):
    return [thing.name for thing in rig.robot.inventory().objects]


def show(rig, picture):
    """Put a picture before the camera, and return its first prediction."""
    scene = rig.camera.show(photo(picture) if isinstance(picture, str) else picture)
    return wait_for(lambda: (p := rig.robot.predict()).header.frame_id == scene and p)


def teach(rig, picture, name):
    rig.robot.teach_samples(name, [show(rig, picture).sample_id])


def raise_questions(rig, page, *pictures):
    rig.peer.set("novelty_reporter", "min_sharpness", 0.3)
    rig.peer.set("novelty_reporter", "steady_frames", 4)
    for count, picture in enumerate(pictures, 1):
        show(rig, picture)
        expect(page.locator(".question")).to_have_count(count)


def enter(page, text):
    page.keyboard.insert_text(text)
    page.keyboard.press("Enter")


def says(page, answer):
    expect(page.locator("#answer-name")).to_have_text(answer)


def taught(rig):
    """The name of each lesson, oldest first."""
    return [lesson.name for lesson in rig.robot.lessons()]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def notes(page, words):
    expect(page.locator("#notice")).to_contain_text(words)


def middle(element):
    x, y, width, height = wait_for(element.bounding_box).values()
    return round(x + width / 2), round(y + height / 2)


def is_clear(element):
    """Whether a press on the middle of an element would reach it now."""
    reaches = """element => {
        const { x, y, width, height } = element.getBoundingClientRect();
        return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }"""  # In one step, as the page may replace the element at any time.
    return element.evaluate(reaches)


@contextmanager
def stalled(rig, node):
    """A node stands still, as on a machine that is very busy."""
    rig.processes.running[node].send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        rig.processes.running[node].send_signal(signal.SIGCONT)


def swipe(page, points):
    """Draw with a finger through points on the screen."""
    touch = page.context.new_cdp_session(page)
    steps = [
        ("touchStart", points[:1]),
        *(("touchMove", [p]) for p in points[1:]),
        ("touchEnd", []),
    ]
    for kind, fingers in steps:
        places = [{"x": x, "y": y} for x, y in fingers]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": places})
        page.wait_for_timeout(300)  # Any faster is a fling, and the next tap would only stop it.


def wipe(rig):
    """Leave no lesson and no question for the next test."""
    rig.camera.show(None)
    for question in rig.robot.inventory().questions:
        with suppress(RobotError):  # Ignoring one may settle another.
            rig.robot.ignore(question.id)  # A skipped one would not be asked again.
    if lessons := [lesson.id for lesson in rig.robot.lessons()]:
        rig.robot.drop(lessons)
    wait_for(lambda: not (known(rig) or rig.robot.inventory().questions))
