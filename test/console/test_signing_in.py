"""An operator on another machine: the token, a proxy that adds TLS, and a sign-in that ends."""

import re
import select
import socket
import socketserver
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from support.console import enter
from support.ros import Peer, new_namespace, running, wait_for

from clp_snn_ros.console.access import Access
from clp_snn_ros.launching.graph import NodeSpec

ALIAS = "robot.localhost"  # Browsers take it to loopback, and the console for a name like any.


@contextmanager
def console_node(**parameters):
    namespace = new_namespace()
    with Peer(namespace) as peer, running([NodeSpec("console", namespace, parameters)]):
        port = urlsplit(wait_for(lambda: peer.report("console").get("url"))).port
        yield SimpleNamespace(port=port, namespace=namespace)


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    file = tmp_path_factory.mktemp("token") / "token"
    file.write_text("correct+horse&battery/staple")
    with console_node(token_file=str(file), aliases=ALIAS) as node:
        node.token = file.read_text()
        yield node


@contextmanager
def tls_proxy(port, folder):
    """Passes everything on to the port, and adds the header that proxies add."""
    pem = folder / "proxy.pem"
    make = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={ALIAS}".split()
    subprocess.run([*make, "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)

    def relay(client, *_):
        with (
            suppress(OSError),
            tls.wrap_socket(client, server_side=True) as outer,
            socket.create_connection(("127.0.0.1", port)) as inner,
        ):
            while data := (side := select.select([outer, inner], [], [])[0][0]).recv(2**16):
                data = data.replace(b" HTTP/1.1\r\n", b" HTTP/1.1\r\nX-Forwarded-Proto: https\r\n")
                (inner if side is outer else outer).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def test_the_printed_link_signs_in_when_the_console_listens_everywhere(visit, capfd):
    with console_node(host="0.0.0.0") as node:
        printed = wait_for(lambda: re.search(r"Sign in at (\S+)", capfd.readouterr().err))
        link = urlsplit(printed[1])
        assert (link.hostname, link.port) == (socket.gethostname().lower(), node.port)
        expect(visit(f"http://127.0.0.1:{node.port}/").get_by_label("Token")).to_be_visible()
        page = visit(f"http://127.0.0.1:{node.port}/?{link.query}")
        expect(page.locator("#robot")).to_have_text(node.namespace)
        assert "token" not in page.url


def test_the_token_is_typed_behind_a_proxy_that_adds_tls(locked, visit, tmp_path):
    with tls_proxy(locked.port, tmp_path) as port:
        page = visit(f"https://{ALIAS}:{port}/", ignore_https_errors=True)
        page.get_by_label("Token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("not this robot")
        expect(page.get_by_label("Token")).to_be_focused()
        enter(page, locked.token)
        expect(page.locator("#robot")).to_have_text(locked.namespace)  # It came over the socket.
        [cookie] = page.context.cookies()
        assert cookie["secure"]
        assert cookie["expires"] == pytest.approx(time.time() + 30 * 24 * 3600, abs=600)


def test_an_open_page_asks_for_the_token_again_when_its_sign_in_ends(locked, visit):
    url = f"http://127.0.0.1:{locked.port}/"
    page = visit(url)
    name, value = Access(locked.token).cookie(urlsplit(url).netloc, int(time.time()) + 6)
    page.context.add_cookies([{"name": name, "value": value, "url": url}])  # The browser keeps it.
    page.reload()
    expect(page.locator("#robot")).to_have_text(locked.namespace)
    page.get_by_label("Token").fill(locked.token)
    page.keyboard.press("Enter")
    expect(page.locator("#robot")).to_have_text(locked.namespace)
