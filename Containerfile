# Two images, which `make images` builds:
#   --target router   srv6d: the daemon, srv6ctl, ip and a BusyBox shell
#   --target host     srv6d-host: Debian with the labs' tools, and srv6d too

ARG BASE=docker.io/library/debian:bookworm-slim

FROM $BASE AS build
WORKDIR /src
COPY scripts/need-packages scripts/packages.txt scripts/
RUN scripts/need-packages build router-image
COPY Makefile ./
COPY include include
COPY src src
RUN make -j"$(nproc)" CFLAGS=-O3 build/srv6d build/srv6ctl && strip build/srv6d build/srv6ctl
COPY scripts/router-root scripts/
RUN scripts/router-root /router build/srv6d build/srv6ctl

FROM $BASE AS host
COPY scripts/need-packages scripts/packages.txt /tmp/
RUN /tmp/need-packages host-image && rm -rf /tmp/* /var/lib/apt/lists/* /var/cache/apt/*
COPY --from=build /src/build/srv6d /src/build/srv6ctl /usr/bin/
RUN mkdir -p /etc/srv6d /run/srv6d /var/lib/srv6d
ENV STATE_DIRECTORY=/var/lib/srv6d
CMD ["sleep", "infinity"]

FROM scratch AS router
COPY --from=build /router /
ENV PATH=/usr/bin:/bin STATE_DIRECTORY=/var/lib/srv6d
# So that it can be written in a container that is read-only.
VOLUME /var/lib/srv6d
CMD ["srv6d"]
