"""A BGP peer that sends exactly what a test says, on a TCP socket of a lab node's kernel."""

import socket
import struct

import bgp_bytes as bgp

IP_FREEBIND, PORT = 15, 179


def bound_socket(node, address, port=0):
    made = node.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    made.setsockopt(socket.IPPROTO_IP, IP_FREEBIND, 1)
    made.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    made.bind((address, port))
    made.settimeout(15)
    return made


class ScriptedPeer:
    """Use it in a `with`. `routes` maps each prefix that it was sent and has read to its bgp_bytes.Route."""

    def __init__(self, connection):
        self.socket, self.address = connection, connection.getsockname()[0]
        self.socket.settimeout(15)
        self.routes = {}

    @classmethod
    def call(cls, node, source, router, window=0):
        connection = bound_socket(node, source)
        if window:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        connection.connect((router, PORT))
        return cls(connection)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def establish(self, identifier, asn=65000, families=(bgp.VPNV4, bgp.VPNV6), offers=None, hold_time=0):
        """With no hold time, neither side owes the other a KEEPALIVE."""
        offers = bgp.capabilities(asn, families) if offers is None else offers
        self.send(bgp.open_message(asn, identifier, offers, hold_time))
        self.their_open = self.expect(bgp.OPEN)
        self.expect(bgp.KEEPALIVE)
        self.send(bgp.message(bgp.KEEPALIVE))
        return self

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def _take(self, size):
        data = b""
        while len(data) < size:
            part = self.socket.recv(size - len(data))
            if not part:
                raise EOFError("the router closed the connection")
            data += part
        return data

    def read(self):
        """The next message's type and body."""
        marker, length, kind = struct.unpack("!16sHB", self._take(bgp.HEADER_SIZE))
        assert marker == bgp.MARKER and bgp.HEADER_SIZE <= length <= 4096
        body = self._take(length - bgp.HEADER_SIZE)
        if kind == bgp.UPDATE:
            self.note_update(body)
        return kind, body

    def note_update(self, body):
        for route in bgp.read_update(body):
            if route.attributes is None:
                self.routes.pop(route.prefix, None)
            else:
                self.routes[route.prefix] = route

    def expect(self, wanted):
        """The body of the next message of a type. No NOTIFICATION may come first."""
        while True:
            kind, body = self.read()
            if kind == wanted:
                return body
            assert kind != bgp.NOTIFICATION, f"the router ended the session with {body!r}"

    def read_until(self, condition):
        while not condition():
            self.expect(bgp.UPDATE)

    def route(self, prefix):
        self.read_until(lambda: prefix in self.routes)
        return self.routes[prefix]

    def last_words(self):
        """The body of the NOTIFICATION, after which the router must close."""
        body = self.expect(bgp.NOTIFICATION)
        assert self.socket.recv(1) == b""
        return body
