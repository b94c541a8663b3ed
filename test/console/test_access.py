import socket

import pytest

from clp_snn_ros.console.access import Access, AccessError, kept_token, read_token

TOKEN = "0123456789abcdef"


@pytest.mark.parametrize("host", ["127.0.0.1:8710", "localhost:9000", "LOCALHOST", "[::1]:22"])
def test_loopback_is_let_in_on_any_port_as_a_tunnel_needs(host):
    assert not Access().refusal(host, f"http://{host}")
    assert not Access().refusal(host, None)


@pytest.mark.parametrize(
    "host", ["", "other.example", "localhost.other.example", "a@localhost", "192.0.2.1:8710"]
)
def test_without_a_token_no_other_host_is(host):
    assert "host name" in Access().refusal(host, None)


@pytest.mark.parametrize("origin", ["null", "", "http://other.example", "http://localhost:3000"])
def test_another_origin_is_refused_even_on_the_same_machine(origin):
    assert "other sites" in Access().refusal("localhost:8710", origin)


def test_with_a_token_addresses_the_machines_name_and_aliases_are_let_in():
    access = Access(TOKEN, ["Robot.example"])
    for host in ("192.0.2.1:8710", socket.gethostname(), "robot.example"):
        assert not access.refusal(host, f"https://{host}")
    assert access.refusal("other.example", "https://other.example")
    with pytest.raises(AccessError, match="not a host name"):
        Access(TOKEN, ["https://robot.example/"])


def test_a_cookie_is_good_for_one_token_at_one_address():
    cookies = dict([Access(TOKEN).cookie("robot:1")])
    assert Access(TOKEN).admits("robot:1", cookies)
    assert not Access(TOKEN).admits("robot:2", cookies)
    assert not Access(TOKEN[::-1]).admits("robot:1", cookies)
    assert not Access(TOKEN).admits("robot:1", dict.fromkeys(cookies, "ü"))


def test_a_cookie_ends_whatever_the_browser_keeps():
    name, value = Access(TOKEN).cookie("robot", until=1000)
    assert not Access(TOKEN).admits("robot", {name: value})
    assert not Access(TOKEN).admits("robot", {name: value.replace("1000.", "99999999999.")})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "token").write_bytes(f" {TOKEN}\r\n\r\n".encode(encoding))
    assert read_token(tmp_path / "token") == TOKEN


@pytest.mark.parametrize("text", ["", "short", f"{TOKEN} {TOKEN}", "é" * 20, "x" * 9000])
def test_a_weak_or_garbled_token_is_refused(tmp_path, text):
    (tmp_path / "token").write_bytes(text.encode())
    with pytest.raises(AccessError, match="16 to 256"):
        read_token(tmp_path / "token")


def test_a_made_token_is_private_and_outlasts_a_restart(tmp_path):
    path = tmp_path / "new" / "token"
    assert kept_token(path) == kept_token(path) != kept_token(tmp_path / "other")
    assert path.stat().st_mode & 0o077 == 0
