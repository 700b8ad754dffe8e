groups:
  - name: memlend
    rules:
      - alert: MemlendNoLeader
        expr: absent(memlend_operator_leader == 1)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No Memlend operator is leading.
          description: Claims get no memory, and new pods may start without a cache. Run kubectl memlend doctor.

      - alert: MemlendCertificateExpiring
        # It is renewed with a third of its lifetime left, so one that is five days old has more than two to go.
        expr: |
          min(memlend_operator_certificate_expiry_timestamp_seconds) < time()
          or min(memlend_operator_certificate_expiry_timestamp_seconds) < time() + 2 * 86400
            == min(memlend_operator_certificate_expiry_timestamp_seconds offset 5d)
        labels: {severity: warning}
        annotations:
          summary: The Memlend operator has not renewed its certificate.
          description: Once it ends, new pods silently start without a cache. The operator's log says why it cannot write its Secret.

      - alert: MemlendVolumeWaiting
        expr: max by (node) (memlend_plugin_longest_wait_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: A cached volume on {{ $labels.node }} has no sidecar.
          description: Its application's file calls are blocked. Look for a pod there whose container memlend does not run.

      - alert: MemlendNodePluginDown
        expr: min by (node) (up{job="memlend-node-plugin"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The Memlend node plugin on {{ $labels.node }} does not answer.
          description: Cached pods cannot start on that node. Run kubectl memlend doctor.

      - alert: MemlendDonorsDown
        expr: max(memlend_pool_donors{state="down"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The agents of {{ $value }} Memlend donors are down.
          description: Those nodes lend nothing. Run kubectl memlend doctor, and delete the MemoryDonors of nodes that are no longer to lend.

      - alert: MemlendClaimsNotReady
        expr: max(memlend_pool_claims{ready="false"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: There are {{ $value }} CacheClaims that are not Ready.
          description: kubectl get cacheclaims --all-namespaces gives each one's reason.

      - alert: MemlendPodsNotInjected
        expr: max(memlend_operator_uninjected_pods) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: There are {{ $value }} pods that name a claim but have no sidecar.
          description: They read their volumes without a cache. Each has a NotInjected event that says why.

      - alert: MemlendAgentsUnreachable
        expr: |
          sum by (namespace, claim) (rate(memlend_cache_missed_bytes_total{cause="unreachable"}[5m]))
            / sum by (namespace, claim) (rate(memlend_cache_read_bytes_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Pods of the claim {{ $labels.namespace }}/{{ $labels.claim }} cannot reach its agents.
          description: Over a tenth of their reads go to the volume for that reason. Check NetworkPolicies, and run kubectl memlend doctor.

      - alert: MemlendHitRatioLow
        expr: |
          sum by (namespace, claim) (rate(memlend_cache_read_bytes_total{source="volume"}[5m]))
            / sum by (namespace, claim) (rate(memlend_cache_read_bytes_total[5m])) > 0.8
          and sum by (namespace, claim) (rate(memlend_cache_read_bytes_total[5m])) > 2 ^ 20
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Under a fifth of the reads of {{ $labels.namespace }}/{{ $labels.claim }} hit the cache.
          description: kubectl memlend explain {{ $labels.claim }} -n {{ $labels.namespace }} says why.

      - alert: MemlendNodeKeepsReclaiming
        expr: sum by (node) (rate(memlend_agent_lost_bytes_total{cause=~"reclaimed|dropped"}[10m])) > 2 ^ 20
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The node {{ $labels.node }} keeps taking lent memory back.
          description: Pages do not last there. Raise its MemoryDonor's reserve, or pause it.
