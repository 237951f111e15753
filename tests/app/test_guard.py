"""The guards, on a server of this test's own."""

import http.client
import socket
from urllib.parse import urlsplit

import pytest

from pipeline_ml import InputError, serve_project
from pipeline_ml.app import routing, serving

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("empty")


@pytest.fixture(scope="module")
def address(started, folder):
    with started(folder) as printed:
        yield urlsplit(printed)


@pytest.fixture
def ask(address):
    def request(path, headers=(), method="GET", body=None, token=True):
        connection = http.client.HTTPConnection(address.hostname, address.port)
        query = f"{'&' if '?' in path else '?'}{address.query}" * token
        connection.request(method, path + query, body, dict(headers))
        answer = connection.getresponse()
        answer.text = answer.read().decode()
        connection.close()
        return answer

    return request


def test_it_listens_on_loopback_alone(address):
    with serving._listen(0) as listener:
        assert listener.getsockname()[0] == address.hostname == "127.0.0.1"


def test_every_address_needs_the_token(ask):
    paths = [route.path for route in routing.build_app(None).routes]
    assert len(paths) > 20
    assert {ask(path, token=False).status for path in paths} == {403}
    assert ask("/?token=é".replace("é", "%C3%A9"), token=False).status == 403


def test_a_cookie_then_stands_for_it(ask):
    cookie = ask("/").getheader("Set-Cookie")
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    given = cookie.partition(";")[0]
    assert ask("/data", {"Cookie": given}, token=False).status == 200
    assert ask("/data", {"Cookie": given + "x"}, token=False).status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "pipes.example"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://pipes.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused_even_with_the_token(ask, headers):
    answer = ask("/run", headers, "POST")
    assert answer.status == 403 and answer.getheader("Set-Cookie") is None


def test_an_upload_over_the_limit_is_refused_unread(ask):
    answer = ask("/data", {"Content-Length": "500000001"}, "POST")
    assert answer.status == 413 and "500 MB" in answer.text


def test_settings_and_code_cannot_be_uploaded(ask, folder):
    body = '--x\r\nContent-Disposition: form-data; name="file"; filename="../project.yaml"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    answer = ask("/data", headers, "POST", body + "model: elsewhere\r\n--x--\r\n")
    assert answer.status == 422 and "is no spreadsheet or GIS layer" in answer.text
    assert [path.name for path in folder.iterdir()] == ["project.yaml"]


@pytest.mark.parametrize(
    "path",
    ["/download?name=../project.yaml", "/review?source=../project.yaml", "/static/base.html"],
)
def test_no_path_is_taken_from_a_request(ask, path):
    assert ask(path).status == 404


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"Port {port} cannot be used"):
            serve_project(tmp_path, port=port)
