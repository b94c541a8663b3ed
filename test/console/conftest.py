"""A real robot's nodes with a real browser, shared by the tests of one file."""

import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright
from support.ros import Peer, new_namespace, running, wait_for

from clp_snn_ros import Robot
from clp_snn_ros.launching.graph import robot_nodes

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        program = program or shutil.which(playwright.chromium.executable_path)
        if not program:
            pytest.skip("the console's tests need chromium on PATH")
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture(scope="module")
def overrides():
    return {"learner": {"smoothing": 1}}


@pytest.fixture(scope="module")
def rig(browser, overrides):
    namespace = new_namespace()
    with (
        running(robot_nodes(namespace=namespace, overrides=overrides)) as processes,
        Peer(namespace) as peer,
        Robot(namespace, timeout=90) as robot,
    ):
        yield SimpleNamespace(
            namespace=namespace,
            processes=processes,
            peer=peer,
            robot=robot,
            camera=peer.camera(rate=6),
            url=wait_for(lambda: peer.report("console").get("url")),
        )


@pytest.fixture
def visit(browser):
    """Opens a page as a new operator. It may raise no error, and ask no other host for anything."""
    contexts, problems = [], []

    def open_page(url, **options):
        contexts.append(browser.new_context(**options))
        page, home = contexts[-1].new_page(), "/".join(url.split("/")[:3])
        page.set_default_timeout(60_000)
        page.on("pageerror", problems.append)
        page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
        page.on("request", lambda r: r.url.startswith((home, "blob:")) or problems.append(r.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems
