import pytest

from clp_snn_ros.console.listener import ListenError, open_listener, url_of, usual_ports


def test_robots_in_two_namespaces_have_ports_of_their_own():
    assert usual_ports("/clp_snn", is_default=True)[0] == 8710
    left, right = (usual_ports(name, is_default=False)[0] for name in ("/left", "/right"))
    assert len({8710, left, right}) == 3


def test_a_port_in_use_is_passed_over_unless_it_was_asked_for():
    with open_listener("127.0.0.1", [0]) as first:
        port = first.getsockname()[1]
        assert url_of(first) == f"http://127.0.0.1:{port}/"
        with open_listener("127.0.0.1", [port, 0]) as second:
            assert url_of(second) != url_of(first)
        with pytest.raises(ListenError, match=f"Port {port} on 127.0.0.1 is in use"):
            open_listener("127.0.0.1", [port])


def test_an_address_of_another_machine_is_a_clear_error():
    with pytest.raises(ListenError, match="address of this machine"):
        open_listener("192.0.2.1", [0])
