# docs/install.md describes these values.

image:
  # No image is published: push one to your own registry and name it here.
  repository: localhost/memlend
  tag: dev
  pullPolicy: IfNotPresent
  # Names of Secrets in the release's namespace.
  pullSecrets: []
  # Names of Secrets in the workloads' namespaces. Cached pods get them.
  sidecarPullSecrets: []

operator:
  replicas: 2
  # Of the serving certificate: minutes (m), hours (h) or days (d).
  certificateLifetime: 90d
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 768Mi}
  nodeSelector: {}
  tolerations: []
  # For a control plane that cannot reach pods' addresses.
  hostNetwork: false
  # By default kubelet's number, 10250, which firewalls already open to the API server. With hostNetwork, 9743.
  port: null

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
  # Cached pods cannot start on the nodes that these leave out.
  nodeSelector: {}
  affinity: {}
  tolerations:
    - operator: Exists

rdma:
  # Agents then also serve RDMA, and so do the sidecars of pods that ask for the resource. The image must be built with RDMA=true.
  enabled: false
  # The resource of a device plugin that shares each device among containers.
  resource: rdma/hca_shared_devices_a
  # For agents' pods, such as the one by which Multus attaches the RDMA network.
  agentAnnotations: {}

openShift:
  # Whether to grant security context constraints. By default, if the cluster has them.
  enabled: null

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
