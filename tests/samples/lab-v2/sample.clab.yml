name: ${SAMPLE_NAME:=sample}
mgmt: {network: sample, ipv4-subnet: 172.20.30.0/24}
topology:
  defaults:
    kind: linux
    env-files: [common.env]
  kinds:
    nokia_srlinux: {type: ixrd2l}
  groups:
    routers:
      image: registry.example/srv6d:0.1
      startup-config: __clabNodeName__.conf
  nodes:
    r1:
      group: routers
      mgmt-ipv4: 172.20.30.2
      ports: ["8080:80"]
    r2:
      group: routers
      mgmt-ipv4: 172.20.30.3
      entrypoint: srv6d
      cmd: -c /etc/__clabNodeName__.conf
      startup-delay: 1
      restart-policy: on-failure
      startup-config: |
        [node]
        address = fd00::2
        [port eth1]
        type = ethernet
        address = 10.0.0.2/24
    switch: {kind: bridge}
    h:
      hostname: h.example
      env: {COLOR: red}
      dns: {servers: [10.0.0.53], search: [a.example, b.example]}
      tmpfs: {/srv6lab-scratch: "noexec,size=1m"}
      volumes: [/srv6lab-volume]
      shm-size: 2MiB
      healthcheck: {test: [CMD-SHELL, ping -c1 -W1 10.0.0.2]}
      stages:
        create:
          wait-for: [{node: r2, stage: configure}]
        configure:
          exec: [{command: ip address add 10.0.0.4/24 dev eth1, phase: on-exit}]
      exec: [ping -c1 -W10 -I 10.0.0.4 10.0.0.2]
    sidecar:
      network-mode: container:h
      stages: {create: {wait-for: [{node: h, stage: healthy}]}}
    frr:
      image: quay.io/frrouting/frr:10.2.1
      startup-config: frr.conf
      exec: [program-of-that-image]
  links:
    - endpoints: [r1:eth1, switch:p1]
    - endpoints: [r2:eth1, switch:p2]
    - endpoints: [h:eth1, switch:p3]
      ipv4: [10.0.0.3/24]
    - type: veth
      endpoints:
        - {node: h, interface: eth2, ipv6: "fd00:9::1/64"}
        - {node: frr, interface: eth1, ipv6: "fd00:9::2/64"}
    - endpoints: [host:uplink, h:eth3]
    - {type: dummy, endpoint: {node: h, interface: eth4}}
