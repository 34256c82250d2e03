"""A scripted IS-IS neighbor, on a host's interface that has the name of the router's port."""

import isis_bytes as isis
from harness import wait_for
from isis_bytes import INITIALIZING, hello, link_local, three_way
from isis_labs import adjacency


class Neighbor:
    def __init__(self, host, router, port):
        self.port, self.router, self.wire = port, router, host.wire(port)

    def forget(self):
        """Ends any adjacency."""
        self.router.ctl(f"port down {self.port}")
        self.is_told("the port is down")
        self.router.ctl(f"port up {self.port}")
        self.is_told("no hello has come")

    def say(self, *pdus):
        self.wire.send(*map(isis.framed, pdus))

    def state(self):
        return adjacency(self.router, self.port)

    def meet(self, number, *tlvs, **options):
        self.say(hello(number, link_local(number), three_way(INITIALIZING), *tlvs, **options))
        wait_for(lambda: (state := self.state()).get("system_id") == f"0000.0000.{number:04x}"
                 and "no hello has come" not in state.get("last_error", ""), "a hello to be heard")
        return self

    def is_told(self, text):
        wait_for(lambda: text in self.state().get("last_error", ""), text)

    def hears(self, kind, match):
        found = self.wire.expect(lambda frame: bytes(frame)[17:18] == b"\x83" and bytes(frame)[21] == kind
                                 and match(bytes(frame)[17:]), timeout=15)
        return bytes(found)[17:]

    def counter(self, name):
        return self.router.ctl("show counters all")["counters"][name]

    def is_dropped(self, pdu, counter, **framing):
        before = self.counter(counter)
        self.wire.send(isis.framed(pdu, **framing))
        wait_for(lambda: self.counter(counter) == before + 1, counter)
