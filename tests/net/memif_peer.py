"""A memif client that does as it is told, right or wrong. The layouts are those of DPDK's memif.h."""

import fcntl
import mmap
import os
import select
import socket
import struct

ACK, HELLO, INIT, ADD_REGION, ADD_RING, CONNECT, CONNECTED, DISCONNECT = range(1, 9)
COOKIE, NEXT, LOG2_SLOTS, SLOTS, BUFFER = 0x3e31f20, 1, 4, 16, 2048
TO_SERVER, TO_CLIENT, BUFFERS = 0, 1024, 4096  # offsets in the region
FLAGS, HEAD, TAIL, DESCRIPTORS = 4, 6, 64, 128  # offsets in a ring
SIZE = BUFFERS + 2 * SLOTS * BUFFER


class Refused(Exception):
    pass


class Client:
    """Use it in a `with`."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(10)
        self.socket.connect(str(path))
        self.file = os.memfd_create("peer", os.MFD_ALLOW_SEALING)
        os.ftruncate(self.file, SIZE)
        fcntl.fcntl(self.file, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
        self.memory = mmap.mmap(self.file, SIZE)
        self.signals = {ring: os.eventfd(0, os.EFD_NONBLOCK) for ring in (TO_SERVER, TO_CLIENT)}
        self.read = 0
        for ring in self.signals:
            struct.pack_into("=I", self.memory, ring, COOKIE)
        assert self._answer() == HELLO

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()
        self.memory.close()
        for descriptor in (self.file, *self.signals.values()):
            os.close(descriptor)

    def _answer(self):
        message = self.socket.recv(256)
        (kind,) = struct.unpack_from("=H", message)
        if kind == DISCONNECT:
            raise Refused(message[6:102].rstrip(b"\0").decode())
        return kind

    def say(self, kind, body=b"", fds=(), length=128):
        socket.send_fds(self.socket, [(struct.pack("=H", kind) + body).ljust(length, b"\0")], fds)
        return self._answer()

    def connect(self, version=0x200, id=0, mode=0, size=SIZE, file=None, offset=TO_CLIENT, log2=LOG2_SLOTS,
                region=0, signal=None):
        """The arguments are for getting it wrong."""
        self.say(INIT, struct.pack("=HIB", version, id, mode))
        self.say(ADD_REGION, struct.pack("=HQ", 0, size), [file or self.file])
        self.say(ADD_RING, struct.pack("=HHHIB", 1, 0, 0, TO_SERVER, LOG2_SLOTS), [self.signals[TO_SERVER]])
        self.say(ADD_RING, struct.pack("=HHHIB", 0, 0, region, offset, log2),
                 [signal or self.signals[TO_CLIENT]])
        assert self.say(CONNECT) == CONNECTED
        return self

    def get(self, ring, word):
        return struct.unpack_from("=H", self.memory, ring + word)[0]

    def advance(self, ring, count):
        struct.pack_into("=H", self.memory, ring + HEAD, (self.get(ring, HEAD) + count) & 0xffff)
        os.eventfd_write(self.signals[TO_SERVER], 1)

    def put(self, ring, *descriptors):
        """Each is (flags, region, length, offset)."""
        for number, descriptor in enumerate(descriptors, self.get(ring, HEAD)):
            struct.pack_into("=HHII", self.memory, ring + DESCRIPTORS + number % SLOTS * 16, *descriptor)
        self.advance(ring, len(descriptors))

    def send(self, frame, piece=BUFFER):
        descriptors = []
        for number, start in enumerate(range(0, len(frame), piece), self.get(TO_SERVER, HEAD)):
            part, offset = frame[start:start + piece], BUFFERS + number % SLOTS * BUFFER
            self.memory[offset:offset + len(part)] = part
            descriptors.append((NEXT * (start + piece < len(frame)), 0, len(part), offset))
        self.put(TO_SERVER, *descriptors)

    def offer(self, count, length=BUFFER):
        head = self.get(TO_CLIENT, HEAD)
        self.put(TO_CLIENT, *((0, 0, length, BUFFERS + (SLOTS + (head + n) % SLOTS) * BUFFER)
                              for n in range(count)))

    def receive(self):
        """The next frame. It waits for the server's signal."""
        frame, flags = b"", NEXT
        while self.read == self.get(TO_CLIENT, TAIL):
            assert select.select([self.signals[TO_CLIENT]], [], [], 10)[0], "no signal"
            os.eventfd_read(self.signals[TO_CLIENT])
        while flags & NEXT:
            place = TO_CLIENT + DESCRIPTORS + self.read % SLOTS * 16
            flags, _, length, offset = struct.unpack_from("=HHII", self.memory, place)
            frame += self.memory[offset:offset + length]
            self.read += 1
        return frame
