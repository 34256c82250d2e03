"""The control socket without srv6ctl, as a controller uses it."""

import json
import socket


class Controller:
    """One connection to a router's socket. Use it in a `with`."""

    def __init__(self, node):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(30)
        self.socket.connect(str(node.socket_path))
        self._lines = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._lines.close()
        self.socket.close()

    def send(self, command, **fields):
        self.socket.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")

    def read(self):
        """The next line, or None at the end."""
        line = self._lines.readline()
        return json.loads(line) if line else None

    def until(self, match):
        """The lines up to the first that matches, which comes last."""
        lines = [self.read()]
        while not match(lines[-1]):
            lines.append(self.read())
        return lines

    def answer(self):
        """The items of one answer, and its last line."""
        *lines, last = self.until(lambda line: "status" in line)
        return [line["item"] for line in lines if "item" in line], last

    def ask(self, command, **fields):
        self.send(command, **fields)
        return self.answer()

    def stream(self, command, **fields):
        """Start `monitor` or `capture`. Nothing that happens after this returns is missed."""
        self.send(command, **fields)
        first = self.read()
        assert "started" in first, first
        return self

    def expect(self, **fields):
        """The stream's next item that has these fields."""
        return self.until(lambda line: fields.items() <= line.get("item", {}).items())[-1]["item"]
