"""How srv6ctl sends a long batch, seen by a stand-in for the daemon."""

import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import SRV6CTL, run

LINES = [f"route add red 10.{n >> 8}.{n & 255}.0/24 blackhole" for n in range(12000)]


def serve(listener, refused):
    """Refuses the part of that number, and takes any other. Gives the parts that came."""
    parts = []
    connection = listener.accept()[0]
    with connection, connection.makefile() as requests, contextlib.suppress(ConnectionResetError):
        for number, request in enumerate(requests):
            parts.append(json.loads(request))
            answer = {"status": "error", "error": "no room"} if number == refused else {"status": "ok"}
            with contextlib.suppress(BrokenPipeError):
                connection.sendall(json.dumps(answer).encode() + b"\n")
    return parts


def send_batch(folder, refused=None):
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(60)
        listener.bind(str(folder / "s"))
        listener.listen()
        parts = pool.submit(serve, listener, refused)
        result = run(SRV6CTL, "-s", "s", "batch", "-", input="\n".join(LINES), cwd=folder, check=False)
        return result, parts.result()


def test_every_line_arrives_once_and_in_order(tmp_path):
    result, parts = send_batch(tmp_path)
    assert result.returncode == 0
    assert [part["more"] for part in parts] == [True, True, True, True, False]
    assert [line for part in parts for line in part["lines"]] == LINES


@pytest.mark.parametrize("refused", range(4))
def test_the_last_part_is_held_back_after_any_refusal(tmp_path, refused):
    result, parts = send_batch(tmp_path, refused)
    assert result.returncode == 1 and "no room" in result.stderr
    assert len(parts) > refused and all(part["more"] for part in parts)
