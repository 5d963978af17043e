"""Whom the page's server answers."""

import json
import socket
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


@pytest.fixture(scope="module")
def address(serving, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served")) as address:
        yield urlsplit(address)


def asked(address, path, body=None, **headers):
    connection = HTTPConnection(address.hostname, address.port, timeout=60)
    names = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("GET" if body is None else "POST", path, body, names)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_it_is_on_loopback_behind_a_long_token(address):
    assert address.hostname == "127.0.0.1"
    assert len(address.path) > 30
    assert asked(address, address.path)[0] == 200
    assert asked(address, address.path, Host=f"localhost:{address.port}")[0] == 200


@pytest.mark.parametrize(("page", "body"), [("", None), ("start", "{}"), ("upload", "1,2")])
def test_other_tokens_hosts_and_origins_are_refused(page, body, address):
    assert asked(address, address.path + page, body)[0] == 200
    for path in ("/", "//", "/wrong/", address.path[:-2] + "/"):
        assert asked(address, path + page, body)[0] in (403, 405)
    for header in ({"Host": "other.test"}, {"Origin": "http://other.test"}, {"Origin": "null"}):
        assert asked(address, address.path + page, body, **header)[0] == 403


def test_it_reads_no_other_file(address, tmp_path):
    (tmp_path / "mine.csv").write_text("time (s),x\n0,1\n1,2\n2,3\n")
    question = json.dumps({"reading": {"file": str(tmp_path / "mine.csv")}})
    assert "no longer holds" in asked(address, address.path + "open", question)[1]
    for name in ("server.py", "..%2Fserver.py", "../server.py"):
        assert asked(address, address.path + name)[0] in (404, 405)


def test_a_file_over_the_limit_is_refused_before_it_is_sent(address):
    assert asked(address, address.path + "upload", "", Content_Length="500000001")[0] == 413


def test_mistakes_on_the_command_line_are_named(run, monkeypatch):
    assert "missing.csv is not a file" in run("explore missing.csv", code=1).err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in run(f"explore --port {taken.getsockname()[1]}", code=1).err
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert 'pip install ".[explore]"' in run("explore", code=1).err
