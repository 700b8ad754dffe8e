{{- $monitoring := .Values.monitoring | default dict }}
{{- $labels := merge (dict) ($monitoring.labels | default dict) (dict "app.kubernetes.io/name" "memlend") }}
{{- if $monitoring.podMonitors }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: memlend
  namespace: {{ .Release.Namespace }}
  labels: {{ toJson $labels }}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: memlend}
  podMetricsEndpoints:
    - port: metrics
      relabelings:
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component], targetLabel: job, replacement: memlend-$1}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: memlend-sidecars
  namespace: {{ .Release.Namespace }}
  labels: {{ toJson $labels }}
spec:
  namespaceSelector: {any: true}
  selector:
    matchExpressions:
      - {key: memlend.dev/claim, operator: Exists}
  # The port is in a tenant's pod.
  sampleLimit: 1000
  podMetricsEndpoints:
    - port: memlend-metrics
      relabelings:
        - {action: replace, targetLabel: job, replacement: memlend-sidecar}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_memlend_dev_claim], targetLabel: claim}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_name], targetLabel: workload}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_controller_name], regex: (.+), targetLabel: workload}
        # A Deployment's ReplicaSets, and a CronJob's Jobs, add to its name.
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_controller_kind, workload], regex: "(?:ReplicaSet;(.+)-[a-z0-9]+|Job;(.+)-[0-9]{8})", replacement: $1$2, targetLabel: workload}
        - {action: replace, sourceLabels: [__meta_kubernetes_pod_label_memlend_dev_warmup], targetLabel: warmup}
      metricRelabelings:
        - {action: keep, sourceLabels: [__name__], regex: memlend_(cache|mount|placement)_.*}
        # A volume that names its own claim counts for that one.
        - {action: replace, sourceLabels: [cache_claim], regex: (.+), targetLabel: claim}
        # One series for each pod and agent would grow as the square of a large claim.
        - {action: drop, sourceLabels: [__name__], regex: memlend_cache_agent_(read|bypassed)_bytes_total}
{{- end }}
{{- if $monitoring.rules }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: memlend
  namespace: {{ .Release.Namespace }}
  labels: {{ toJson $labels }}
spec:
  {{- .Files.Get "monitoring/rules.yaml" | nindent 2 }}
{{- end }}
{{- if $monitoring.grafanaDashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: memlend-grafana-dashboard
  namespace: {{ .Release.Namespace }}
  labels: {{ merge (dict) $labels (dict "grafana_dashboard" "1") | toJson }}
data:
  memlend.json: {{ .Files.Get "monitoring/grafana.json" | toJson }}
{{- end }}
