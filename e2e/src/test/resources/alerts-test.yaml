# For promtool test rules: each alert fires on the fault that it names, and none on a healthy cluster.
rule_files: [../../../../charts/memlend/monitoring/rules.yaml]
evaluation_interval: 10m
tests:
  - name: healthy
    interval: 1m
    input_series:
      - {series: 'memlend_operator_leader{pod="a"}', values: 1+0x90}
      - {series: 'memlend_operator_leader{pod="b"}', values: 0+0x90}
      - {series: memlend_operator_certificate_expiry_timestamp_seconds, values: 9000+0x90}
      - {series: 'memlend_plugin_volumes{state="waiting", node="n"}', values: 1+0x90}
      # Pods keep starting there, and each waits for a few seconds.
      - {series: 'memlend_plugin_longest_wait_seconds{node="n"}', values: 4+0x90}
      - {series: 'up{job="memlend-node-plugin", node="n"}', values: 1+0x90}
      - {series: 'memlend_pool_donors{state="down"}', values: 0+0x90}
      - {series: 'memlend_pool_claims{ready="false"}', values: 0+0x90}
      - {series: memlend_operator_uninjected_pods, values: 0+0x90}
      - {series: 'memlend_cache_read_bytes_total{source="remote", claim="c"}', values: 0+9e9x90}
      - {series: 'memlend_cache_read_bytes_total{source="volume", claim="c"}', values: 0+1e9x90}
      - {series: 'memlend_cache_missed_bytes_total{cause="unreachable", claim="c"}', values: 0+1e6x90}
      - {series: 'memlend_agent_lost_bytes_total{cause="evicted", node="n"}', values: 0+1e9x90}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 80m, exp_samples: []}

  - name: broken
    interval: 1m
    input_series:
      - {series: 'memlend_operator_leader{pod="b"}', values: 0+0x90}
      - {series: memlend_operator_certificate_expiry_timestamp_seconds, values: 600+0x90}
      - {series: 'memlend_plugin_volumes{state="waiting", node="n"}', values: 1+0x90}
      - {series: 'memlend_plugin_longest_wait_seconds{node="n"}', values: 0+60x90}
      - {series: 'up{job="memlend-node-plugin", node="n"}', values: 0+0x90}
      - {series: 'memlend_pool_donors{state="down"}', values: 1+0x90}
      - {series: 'memlend_pool_claims{ready="false"}', values: 1+0x90}
      - {series: memlend_operator_uninjected_pods, values: 1+0x90}
      - {series: 'memlend_cache_read_bytes_total{source="volume", claim="c"}', values: 0+1e9x90}
      - {series: 'memlend_cache_missed_bytes_total{cause="unreachable", claim="c"}', values: 0+1e9x90}
      - {series: 'memlend_agent_lost_bytes_total{cause="reclaimed", node="n"}', values: 0+1e9x90}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples: [{labels: "{}", value: 10}]

  - name: a certificate of eight days that is not renewed
    interval: 4m
    input_series:
      - {series: memlend_operator_certificate_expiry_timestamp_seconds, values: 691200+0x2600}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="MemlendCertificateExpiring"}', eval_time: 5d8h, exp_samples: []}
      - expr: count(ALERTS{alertname="MemlendCertificateExpiring"})
        eval_time: 6d2h
        exp_samples: [{labels: "{}", value: 1}]
