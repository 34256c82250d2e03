# Prometheus alert rules for srv6d. They expect its scrape job to be called srv6d.
groups:
  - name: srv6d
    rules:
      - alert: Srv6dDown
        expr: up{job="srv6d"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer; see its log"
      - alert: Srv6dRestarting
        expr: resets(srv6d_uptime_seconds[30m]) > 2
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting; see its log"
      - alert: Srv6dReloadFailed
        expr: increase(srv6d_failed_reloads_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused a config; run srv6ctl show config diff"
      - alert: Srv6dLogLinesLost
        expr: increase(srv6d_log_lines_lost_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses lines of its log; see what reads its stderr"
      - alert: Srv6dPortDown
        expr: srv6d_port_up == 0 and srv6d_port_enabled == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} is down; run srv6ctl show ports"

      # A port that is down has its own alert, or is meant to be.
      - alert: Srv6dIsisAdjacencyDown
        expr: srv6d_isis_adjacency_up == 0 and srv6d_port_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} has no IS-IS adjacency; run srv6ctl show isis"
      - alert: Srv6dBfdDown
        expr: srv6d_bfd_up == 0 and ignoring (peer) srv6d_port_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "BFD with {{ $labels.peer }} on port {{ $labels.port }} is down; run srv6ctl show bfd"
      - alert: Srv6dBfdFlapping
        expr: increase(srv6d_bfd_falls_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "BFD with {{ $labels.peer }} on port {{ $labels.port }} keeps falling; run srv6ctl show bfd"
      - alert: Srv6dLinkLossy
        expr: srv6d_link_penalized == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The link on port {{ $labels.port }} is lossy, and is avoided; run srv6ctl show links"
      - alert: Srv6dProbeFailing
        expr: srv6d_probe_failing == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Probe {{ $labels.probe }} loses its requests; run srv6ctl show probes"
      - alert: Srv6dBgpSessionDown
        expr: srv6d_bgp_up == 0 and srv6d_bgp_enabled == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The session with {{ $labels.peer }} is down; run srv6ctl show bgp"
      - alert: Srv6dBgpSessionFlapping
        expr: increase(srv6d_bgp_sessions_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.peer }} keeps falling; run srv6ctl show bgp"
      - alert: Srv6dBgpMalformedUpdates
        expr: increase(srv6d_bgp_malformed_updates_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.peer }} sends malformed routes; see the log"
      - alert: Srv6dVpwsDown
        expr: srv6d_vpws_up == 0 and srv6d_vpws_enabled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "An end of VPWS {{ $labels.vpws }} is down; run srv6ctl show vpws"
      - alert: Srv6dPathFailsVerification
        expr: srv6d_verify_paths{result=~"mismatch|no-answer"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A PE does not forward what VRF {{ $labels.vrf }} sends to it; run srv6ctl audit"
      - alert: Srv6dPathsFailVerification
        expr: srv6d_verify_paths{result=~"mismatch|no-answer"} > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Paths of VRF {{ $labels.vrf }} fail ({{ $labels.result }}); run srv6ctl audit"

      - alert: Srv6dAlarm
        # The other rules cover these kinds, and `port down` is the operator's own doing.
        expr: srv6d_alarm{kind!~"port-.*|(bfd|bgp|vpws)-down|isis-down|isis-hello-refused|verify-failed|reload-failed"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $labels.kind }} ({{ $labels.subject }}); run srv6ctl show alarms"

      - alert: Srv6dOverloaded
        expr: rate(srv6d_drops_total{reason=~"receive-overrun|send-failed|no-buffer|punt-queue-full"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot keep up ({{ $labels.reason }}); run srv6ctl show ports"
      - alert: Srv6dMisrouting
        expr: rate(srv6d_drops_total{reason=~"unknown-sid|upper-layer|loop|link-too-big|frame-too-big"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A SID, route or MTU is wrong ({{ $labels.reason }}); run srv6ctl capture drops"
      - alert: Srv6dDhcpUnanswered
        expr: >-
          increase(srv6d_outcomes_total{outcome="dhcp-request-relayed"}[15m]) > 10
          unless ignoring (outcome) increase(srv6d_outcomes_total{outcome="dhcp-reply-relayed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "No DHCP server answers {{ $labels.instance }}; run srv6ctl show counters"
