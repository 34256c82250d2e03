# srv6d as a netlab device. It has no parent, because Linux's scripts would give the kernel the router's addresses.
---
description: srv6d, an SRv6 provider edge and core router
interface_name: eth{ifindex}
loopback_interface_name: loopback{ifindex}
mgmt_if: eth0
role: router
mtu: 1500
graphite.icon: router

# The daemon starts with one whole config, so there is nothing to deploy for a module afterwards.
node_config:
  srv6d: /etc/srv6d/srv6d.conf
node:
  skip_config: [ initial, bfd, bgp, bgp.policy, bgp.session, isis, routing, srv6, vlan, vrf ]

group_vars:
  ansible_network_os: srv6d
  ansible_connection: docker
  ansible_user: root
  docker_shell: sh -il
  netlab_show_command: [ srv6ctl, show, $@ ]

clab:
  image: srv6d:latest
  node:
    kind: linux
    config_templates:
      hosts: /etc/hosts:shared

features:
  initial:
    ipv4.unnumbered: true
    ipv6.lla: true
    generate_mac: [ svi ]
    min_mtu: 68
    ra: true
    reload: false
    roles: [ router ]
  bfd: true
  bgp:
    activate_af: true
    community:
      standard: [ standard, large ]
      large: [ large ]
      extended: [ extended ]
      2octet: [ standard ]
    import: [ connected, static, vrf, no_policy ]
    ipv6_lla: true
    local_as: true
    rfc8950: true
    vrf_local_as: true
    # For the bgp.session plugin.
    allowas_in: true
    as_override: true
    bfd: true
    default_originate: true
    description: true
    gtsm: true
    passive: true
    password: true
    remove_private_as: true
    rs_client: true
    timers: true
  isis:
    circuit_type: true
    import: [ connected, static, no_policy ]
    unnumbered: { ipv4: true, ipv6: true, network: true }
  routing:
    aspath: true
    prefix: true
    community:
      standard: [ standard ]
      large: [ standard ]
    policy:
      match:
        aspath: true
        prefix: true
        community: { standard: true, large: true }
      set:
        locpref: true
        med: true
        prepend: { count: true }
        community: { standard: true, large: true, append: true }
      delete:
        community: { standard: true, large: true, list: true }
    static: { vrf: true, inter_vrf: true, discard: true }
  srv6: { isis: true, bgp: true, vpn: true }
  vlan:
    model: router
    mixed_trunk: true
    native_routed: true
    subif_name: '{ifname}.{vlan.access_id}'
    svi_interface_name: irb{vlan}
  vrf:
    bgp: true
    keep_module: true
