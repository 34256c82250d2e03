name: sample
topology:
  defaults: {kind: linux, privileged: false, cap-add: [NET_ADMIN, NET_RAW]}
  kinds:
    linux: {image: srv6d-host}
  groups:
    routers:
      image: srv6d
      devices: [/dev/net/tun]
      env: {SRV6D_SOCKET: /run/r.sock}
  nodes:
    host:
      sysctls: {net.ipv6.conf.all.forwarding: 0}
      exec: [ip address add fd00:a::2/64 dev eth1]
    r:
      group: routers
      cmd: srv6d -c /etc/r.conf
      binds: ["r.conf:/etc/r.conf:ro"]
  links:
    - endpoints: [host:eth1, r:eth1]
    - type: veth
      mtu: 1400
      endpoints:
        - {node: host, interface: eth2, mac: "02:00:00:00:00:01"}
        - {node: r, interface: eth2}
