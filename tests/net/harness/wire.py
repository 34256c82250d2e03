"""Frames on one interface, as scapy packets."""

import errno
import select
import socket
import struct
import time

ETH_P_ALL, ARPHRD_ETHER, SOL_PACKET, PACKET_AUXDATA, SO_RCVBUFFORCE = 3, 1, 263, 8, 33
TP_STATUS_VLAN_VALID = 0x10
BUFFER_SIZE = 32 << 20


class Wire:
    """Captures from the moment that Node.wire makes it. Use it in a `with`.

    Frames are Ether, or IP and IPv6 on a tun device. A `match` is a function of a frame; one that asks for
    a layer that the frame lacks does not match.
    """

    def __init__(self, raw, interface, direction):
        self._socket = raw
        self._wanted = {"in": {False}, "out": {True}, "both": {False, True}}[direction]
        try:
            raw.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_SIZE)
        except PermissionError:
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_SIZE)
        raw.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        raw.bind((interface, ETH_P_ALL))
        _, _, _, hardware, address = raw.getsockname()
        self.is_ethernet = hardware == ARPHRD_ETHER
        self.mac = address.hex(":")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._socket.close()

    def send(self, *frames):
        """Packets or bytes. Give an Ether both `src` and `dst`, or scapy asks the host's network for them."""
        for frame in frames:
            self._socket.send(bytes(frame))

    def expect(self, match=lambda frame: True, timeout=5):
        """The next frame that matches. Those before it are discarded."""
        return self.until(match, timeout)[-1]

    def until(self, match, timeout=5):
        """All frames up to the first that matches, which comes last.

        To show that something is not sent, provoke it, provoke a marker, and look at what precedes that.
        """
        deadline = time.monotonic() + timeout
        frames = []
        while (data := self._receive(deadline)) is not None:
            frames.append(self._dissect(data))
            if _matches(match, frames[-1]):
                return frames
            if time.monotonic() > deadline + timeout:  # a flood
                break
        seen = "".join(f"\n  {frame.summary()}" for frame in frames[-20:])
        raise AssertionError(f"no matching frame in {timeout} s, among {len(frames)}:{seen}")

    def drain(self, match=lambda frame: True):
        """The matching frames that have arrived so far, without waiting."""
        return [frame for frame in map(self._dissect, self.drain_bytes()) if _matches(match, frame)]

    def drain_bytes(self):
        return list(iter(lambda: self._receive(0), None))

    def _receive(self, deadline):
        while select.select([self._socket], [], [], max(0, deadline - time.monotonic()))[0]:
            try:
                data, ancillary, _, address = self._socket.recvmsg(1 << 17, 64)
            except OSError as error:
                if error.errno == errno.ENETDOWN:  # said once, each time that the interface goes down
                    continue
                raise
            if (address[2] == socket.PACKET_OUTGOING) in self._wanted:
                return _with_vlan_tag(data, ancillary[0][2])
        return None

    def _dissect(self, data):
        # Late, because tests that capture nothing should not wait for scapy.
        from scapy.layers.inet import IP
        from scapy.layers.inet6 import IPv6
        from scapy.layers.l2 import Ether

        return Ether(data) if self.is_ethernet else IP(data) if data[0] >> 4 == 4 else IPv6(data)


def _with_vlan_tag(data, auxdata):
    """Put back the tag that the kernel took out of the frame."""
    status, tci, tpid = struct.unpack("I12xHH", auxdata)
    return data[:12] + struct.pack("!HH", tpid, tci) + data[12:] if status & TP_STATUS_VLAN_VALID else data


def _matches(match, frame):
    try:
        return match(frame)
    except IndexError:
        return False
