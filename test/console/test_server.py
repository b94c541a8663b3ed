"""The console node by itself, as plain HTTP and WebSocket clients find it."""

import asyncio
import json
import re
import signal
import socket
from array import array
from contextlib import ExitStack, asynccontextmanager, contextmanager
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import aiohttp
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import Log
from support.ros import Peer, new_namespace, wait_for

from clp_snn_ros.launching.graph import NodeSpec
from clp_snn_ros.launching.processes import Processes
from clp_snn_ros.msg import Prediction, View
from clp_snn_ros.ros import qos


@contextmanager
def console_node(**parameters):
    namespace = new_namespace()
    with Peer(namespace) as peer, Processes([NodeSpec("console", namespace, parameters)]) as nodes:
        port = urlsplit(wait_for(lambda: peer.report("console").get("url"))).port
        yield SimpleNamespace(port=port, peer=peer, process=nodes.running["console"])


@pytest.fixture(scope="module")
def console():
    with console_node() as node:
        yield node


def get(console, path="/", method="GET", body=None, **headers):
    connection = HTTPConnection("127.0.0.1", console.port, timeout=60)
    connection.request(method, path, body, {"Connection": "close", **headers})
    with connection.getresponse() as response:
        return response


@asynccontextmanager
async def dialling(console):
    async with aiohttp.ClientSession() as session:
        yield lambda **options: session.ws_connect(
            f"http://127.0.0.1:{console.port}/socket", **options
        )


async def receive(link, kind):
    async for message in link:
        if isinstance(message.data, bytes):
            content = {"kind": "frame", **json.loads(message.data.partition(b"\n")[0])}
        else:
            content = message.json()
        if content["kind"] == kind:
            return content
    return None


def test_the_page_is_served_under_a_strict_policy_and_nothing_else_is(console):
    policy = get(console).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    for path in ("/style/../../access.py", "/pictures/" + "9" * 30, "/questions/1-0"):
        assert get(console, path).status == 404
    assert get(console, method="POST", body=b"x").status == 405
    assert get(console, "/" + "x" * 10_000).status == 400


def test_other_sites_are_refused_and_a_tunnel_is_not(console):
    async def scenario():
        async with dialling(console) as dial:
            for headers in ({"Origin": "http://other.example"}, {"Host": "other.example"}):
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await dial(headers=headers)
            link = await dial(headers={"Host": "localhost:9000", "Origin": "http://localhost:9000"})
            assert await receive(link, "hello")

    asyncio.run(scenario())


def test_only_an_open_page_of_this_site_may_upload_and_only_within_the_limits(console):
    def form(*paths):
        files = aiohttp.FormData()
        for path in paths:
            files.add_field(quote(path, safe=""), b"x", filename="file")
        return files

    async def scenario():
        async with dialling(console) as dial, aiohttp.ClientSession() as session:
            link = await dial()
            path = f"/photographs?operator={(await receive(link, 'hello'))['operator']}"

            async def post(data, **headers):
                url = f"http://127.0.0.1:{console.port}{path}"
                async with session.post(url, data=data, headers=headers) as response:
                    return await response.text()

            assert get(console, "/photographs?operator=x", "POST", b"x").status == 403
            assert "other sites" in await post(b"x", Origin="http://other.example")
            assert get(console, path, "POST", **{"Content-Length": str(2**31 + 1)}).status == 422
            assert "zip archive or a form" in await post(b"x")
            assert "garbled" in await post(b"x", **{"Content-Type": "multipart/form-data"})
            assert "zip" in await post(b"x", **{"Content-Type": "application/zip"})
            assert "twice" in await post(form("mug/1.jpg", "mug/1.jpg"))
            assert "no labelled photograph" in await post(form("mug/1.txt"))

            path = path.replace("photographs", "request")
            assert "garbled" in await post(b"[]")
            assert get(console, path, "POST", **{"Content-Length": str(2**25 + 1)}).status == 413
            await post(json.dumps({"do": "forget", "name": "x" * 5000}))
            assert "100 characters" in (await receive(link, "reply"))["text"]

    asyncio.run(scenario())
    for path in ("/backup", "/coco"):
        assert get(console, path, Origin="http://other.example").status == 403


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"do": "dance"}, "no such request"),
        ({"do": ["forget"]}, "must be text"),
        ({"do": "forget", "name": "x" * 101}, "100 characters"),
        ({"do": "forget", "name": "\ud800"}, "control character"),
        ({"do": "answer", "question_id": "1", "name": "\x01background"}, "control character"),
        ({"do": "ignore", "question_id": str(2**64)}, "must be an id"),
        ({"do": "undo", "revision": "0"}, "must be an id"),
        ({"do": "look", "region": [0, 0, 1, float("nan")]}, "four numbers"),
        ({"do": "look", "region": [0, 0, 1, 1], "camera": "/arm"}, "that camera"),
        ({"do": "erase", "name": " "}, "name"),
        ({"do": "erase", "frames": "no"}, "true or false"),
        ({"do": "drop", "lessons": [3]}, "list of texts"),
        ({"do": "merge", "data": "x"}, "no such request"),
        ({"do": "pick", "point": [1, float("inf")]}, "two numbers"),
        ({"do": "correct", "name": "mug", "box": [0, 0, 1, -1]}, "four numbers"),
        ({"do": "photographs", "camera": ""}, "upload is gone"),
    ],
)
def test_a_bad_request_is_refused_with_the_reason(console, fields, reason):
    async def scenario():
        async with dialling(console) as dial:
            link = await dial()
            await link.send_json({"id": 7, **fields})
            return await receive(link, "reply")

    reply = asyncio.run(scenario())
    assert (reply["id"], reply["ok"]) == (7, False)
    assert reason in reply["text"]


@pytest.mark.parametrize(
    "text", ["not json", "[]", "[" * 4000, json.dumps({"do": "x" * 5000})], ids=len
)
def test_a_message_that_is_garbled_or_too_long_closes_the_socket(console, text):
    async def scenario():
        async with dialling(console) as dial:
            link = await dial()
            await link.send_str(text)
            assert await receive(link, "reply") is None

    asyncio.run(scenario())


def test_operators_are_bounded_and_idle_connections_lock_nobody_out(console):
    async def scenario():
        async with dialling(console) as dial:
            links = [await dial() for _ in range(17)]
            assert await receive(links[16], "hello") is None
            assert links[16].close_code == 1013
            with ExitStack() as stack:
                address = ("127.0.0.1", console.port)
                idle = [
                    stack.enter_context(socket.create_connection(address, 60)) for _ in range(200)
                ]
                assert get(console).status == 200
                assert idle[0].recv(1) == b""
            await links[0].send_json({"do": "dance"})
            assert await receive(links[0], "reply")

    wait_for(lambda: console.peer.report("console")["operators"] == "0")
    asyncio.run(scenario())


def test_a_slow_browser_skips_to_the_newest_frame_and_holds_up_nobody(console):
    views = console.peer.node.create_publisher(View, "view", qos.DISPLAY)
    predictions = console.peer.node.create_publisher(Prediction, "prediction", qos.STREAM)

    async def show(number, link):
        arrival = asyncio.ensure_future(receive(link, "frame"))
        while not arrival.done():  # The first ones may overtake discovery.
            views.publish(View(sample_id=number, camera="/head", jpeg=array("B", bytes(20_000))))
            predictions.publish(Prediction(sample_id=number, camera="/head"))
            await asyncio.wait([arrival], timeout=0.5)
        await link.send_json({"do": "next"})
        return int(arrival.result()["sample"])

    async def scenario():
        async with dialling(console) as dial:
            slow, quick = await dial(), await dial()
            for number in range(1, 21):
                while await show(number, quick) != number:
                    pass
            await slow.send_json({"do": "next"})
            return [int((await receive(slow, "frame"))["sample"]) for _ in range(3)]

    assert asyncio.run(scenario()) == [1, 2, 20]


def test_an_inactive_console_lets_go_of_its_port(console):
    def change(transition):
        request = Transition(id=transition)
        assert console.peer.call(ChangeState, "console/change_state", transition=request).success

    change(Transition.TRANSITION_DEACTIVATE)
    socket.create_server(("127.0.0.1", console.port)).close()
    change(Transition.TRANSITION_ACTIVATE)
    assert get(console).status == 200


def test_off_loopback_a_token_is_needed_that_the_graph_never_sees(capfd):
    with console_node(host="0.0.0.0") as console:
        token = re.search(r"\?token=(\S+)", capfd.readouterr().err)[1]
        for path in ("/", "/socket", "/pictures/1", "/script/main.js", "/backup", "/coco"):
            assert get(console, path).status == 401
        assert get(console, "/photographs", "POST", b"x").status == 401
        assert "Set-Cookie" not in get(console, "/?token=wrong").headers
        cookie = get(console, f"/?token={token}").headers["Set-Cookie"]
        assert "HttpOnly" in cookie
        assert get(console, Cookie=cookie.partition(";")[0]).status == 200

        log = console.peer.record(Log, "/rosout", qos.QUESTIONS)
        wait_for(lambda: any(f":{console.port}/" in line.msg for line in log))
        assert token not in f"{log} {console.peer.report('console')}"


def test_it_stops_quietly_with_sockets_open_and_requests_unanswered(capfd):
    async def scenario(console):
        async with dialling(console) as dial:
            link = await dial()
            for number in range(5):
                await link.send_json({"do": "forget", "name": "mug", "id": number})
            assert "still busy" in (await receive(link, "reply"))["text"]
            console.process.send_signal(signal.SIGINT)
            # Waiting for the learner, which is not there, would take 15 s.
            assert console.process.wait(10) == 0

    with console_node() as console:
        asyncio.run(scenario(console))
    assert "Traceback" not in capfd.readouterr().err
