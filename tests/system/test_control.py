"""The control socket, and the commands that use it, given bad input and careless clients."""
import contextlib
import json
import socket
import stat

import pytest

STATUS = b'{"command": "status"}\n'
BAD_LINES = {
    b"": "one JSON object",
    b"status": "one JSON object",
    b"[]": "one JSON object",
    b'{"command": "status"} x': "one JSON object",
    b"[" * 5000: "nest",
    b'{"command": "go"}': "status, start, mark, stop",
    b'{"command": "start", "duration": 5}': "duration_s",
    b'{"command": "start", "duration_s": "5"}': "a number",
    b'{"command": "start", "duration_s": 1e999}': "must be from",
    b'{"command": "start", "duration_s": 0}': "must be from",
    b'{"command": "start", "note": "a", "note": "b"}': "twice",
    b'{"command": "start", "note": "\xff"}': "UTF-8",
    b'{"command": "start", "note": "a\\u0000b"}': "NUL",
    b'{"command": "start", "subject": "%s"}' % (b"x" * 257): "shorten it to 256",
    b'{"command": "start", "metadata": {"a": 1}}': "string",
    b'{"command": "start", "capture": true}': "descriptor",
    b'{"command": "start", "plan": 5}': "a list or a string",
    b'{"command": "start", "plan": []}': "is empty",
    b'{"command": "start", "plan": [5]}': "an object",
    b'{"command": "start", "plan": [{"condition": "a"}]}': "needs a length",
    b'{"command": "start", "plan": [{"condition": "a", "length": 5}]}': "duration_s",
    b'{"command": "start", "plan": "a=5, b=soon"}': "no length",
    b'{"command": "start", "plan": "a=5, b=5\\nc=5"}': "no length",
    b'{"command": "start", "plan": "a=5, =5"}': "step 2",
    b'{"command": "start", "plan": "%s"}' % (b"a=1," * 1001): "at most 1000",
    b'{"command": "mark"}': "needs a text",
    b'{"command": "stop"}': "no session",
    b'{"command": "stop", "\xfe": 1}': "unknown member",
}


def test_each_bad_request_gets_its_reason(board, daemon):
    running = daemon(board("chair", "bcg-chair"))
    with running.connect() as client, client.makefile("rb") as answers:
        client.sendall(b"\n".join(BAD_LINES) + b"\n" + STATUS.strip())
        client.shutdown(socket.SHUT_WR)
        *refusals, status = map(json.loads, answers)
    assert len(refusals) == len(BAD_LINES)
    for refusal, reason in zip(refusals, BAD_LINES.values()):
        assert not refusal["ok"] and reason in refusal["error"]
    assert status["ok"] and status["session"] is None

    with running.connect() as client, client.makefile("rb") as answers:
        with contextlib.suppress(ConnectionError):
            client.sendall(b"x" * 200_000)
        assert "too long" in json.loads(answers.readline())["error"]


def test_careless_clients_hold_up_nobody(bcg, board, daemon):
    chair = board("chair", "bcg-chair")
    running = daemon(chair)
    with contextlib.ExitStack() as stack:
        waiter = stack.enter_context(running.connect())
        answers = stack.enter_context(waiter.makefile("rb"))
        waiter.sendall(b'{"command": "start", "wait": true}\n')
        assert json.loads(answers.readline())["session_id"] == 1
        for _ in range(200):
            stack.enter_context(running.connect())
        stack.enter_context(running.connect()).sendall(b'{"command": "st')
        stack.enter_context(running.connect()).sendall(STATUS * 2000)
        with running.connect() as leaver:
            leaver.sendall(STATUS)
        chair.write(bytes(range(200)))
        bcg("stop")
        assert json.loads(answers.readline())["ended_by"] == "stop"
    assert bcg.column("select raw from samples order by t") == list(range(200))


def test_a_stale_socket_is_replaced_and_another_file_is_not(bcg, daemon):
    daemon().kill()
    assert "not running" in bcg("status", status=1).stderr
    running = daemon()
    assert stat.S_IMODE(bcg.socket.stat().st_mode) == 0o660
    assert "no devices" in bcg("start", status=1).stderr
    running.stop()
    bcg.socket.write_text("precious")
    assert "not a socket" in bcg(program="bcgd", status=1).stderr
    assert bcg.socket.read_text() == "precious"


@pytest.mark.parametrize("args", [["status"], ["start"], ["mark", "x"], ["stop"]])
def test_without_a_daemon_the_cure_is_named(bcg, args):
    assert "systemctl start bcgd" in bcg(*args, status=1).stderr


@pytest.mark.parametrize("args", [
    ["start", "--duration", "0"], ["start", "--duration", "soon"], ["start", "--set", "posture"],
    ["start", "--set", "a=1", "--set", "a=2"], ["start", "--subject", "\udcff"],
    ["start", "--plan", "rest=1m,hold"], ["start", "--plan", "absent.txt"],
    ["mark", "--session", "1", "x"], ["mark", "--at", "5", "x"], ["mark", ""], ["mark", "x" * 5000],
])
def test_wrong_usage_is_refused_before_asking(bcg, args):
    assert "--help" in bcg(*args, status=2).stderr


def test_status_shows_users_text_as_text(bcg, board, daemon):
    daemon(board("chair", "bcg-chair"))
    bcg("start", "--subject", "\x1b[2Jä")
    assert "subject \\x1b[2Jä" in bcg("status").stdout
    assert bcg.json("status")["session"]["subject"] == "\x1b[2Jä"
