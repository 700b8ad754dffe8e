# docs/install.md describes these values.

image:
  # No image is published: push one to your own registry and name it here.
  repository: localhost/memlend
  tag: dev
  pullPolicy: IfNotPresent
  # Names of Secrets in the release's namespace.
  pullSecrets: []

operator:
  replicas: 2
  # Of the serving certificate: minutes (m), hours (h) or days (d).
  certificateLifetime: 90d
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 768Mi}
  nodeSelector: {}
  tolerations: []

agent:
  # Defaults for every node. A MemoryDonor's spec overrides them.
  reserve: null
  maxLend: null
  # Only the JVM's own needs. Lent memory counts against a limit, and a request would hide it from the scheduler.
  resources:
    requests: {cpu: 50m, memory: 128Mi}
  # Which nodes lend.
  nodeSelector: {}
  tolerations: []

nodePlugin:
  # Kubelet's --root-dir.
  kubeletDir: /var/lib/kubelet
  resources:
    requests: {cpu: 10m, memory: 160Mi}

networkPolicy:
  enabled: true
  # NetworkPolicy peers that may scrape the metrics ports, besides the operator. None means all.
  metricsFrom: []

reports:
  # Who may ask the operator for top and explain, about resources that they can read.
  groups: ["system:authenticated"]

monitoring:
  # These two need the Prometheus Operator's CRDs.
  podMonitors: false
  rules: false
  grafanaDashboard: false
  # For the objects above, such as the label by which your Prometheus selects them.
  labels: {}
