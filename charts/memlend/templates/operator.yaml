{{- $onHost := .Values.operator.hostNetwork }}
{{- $port := .Values.operator.port | default (empty $onHost | ternary 10250 9743) | int }}
{{- if or (has $port (list 9740 9742)) (and $onHost (eq $port 10250)) }}
{{- fail (printf "operator.port: %d is taken, by the metrics, the dashboard or kubelet" $port) }}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: memlend-operator
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  strategy:
    {{- if $onHost }}
    # A node has room for one replica's ports.
    rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
    {{- else }}
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
    {{- end }}
  selector:
    matchLabels: {{- include "memlend.selector" "operator" | nindent 6 }}
  template:
    metadata:
      labels: {{- include "memlend.selector" "operator" | nindent 8 }}
    spec:
      {{- include "memlend.pod" (list . .Values.operator.nodeSelector) | nindent 6 }}
      serviceAccountName: memlend-operator
      {{- if $onHost }}
      hostNetwork: true
      {{- end }}
      tolerations: {{ toJson .Values.operator.tolerations }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "memlend.selector" "operator" | nindent 14 }}
      containers:
        - name: operator
          {{- include "memlend.container" . | nindent 10 }}
          {{- include "memlend.unprivileged" . | nindent 10 }}
          args:
            - operator
            - --namespace={{ .Release.Namespace }}
            - --listen=0.0.0.0:{{ $port }}
            - --image
            - {{ include "memlend.image" . }}
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            {{- if (.Values.rdma).enabled }}
            - --rdma-resource={{ .Values.rdma.resource }}
            {{- end }}
            {{- range .Values.image.sidecarPullSecrets }}
            - --image-pull-secret={{ . }}
            {{- end }}
            {{- $lifetime := upper .Values.operator.certificateLifetime }}
            - --certificate-lifetime={{ hasSuffix "D" $lifetime | ternary "P" "PT" }}{{ $lifetime }}
            - --metrics=0.0.0.0:9740
            # On loopback, so only kubectl port-forward reaches it.
            - --dashboard-port=9742
          env:
            - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: JDK_JAVA_OPTIONS, value: "-XX:MaxRAMPercentage=65"}
          ports:
            - {name: https, containerPort: {{ $port }}}
            - {name: metrics, containerPort: 9740}
          resources: {{ toJson .Values.operator.resources }}
          lifecycle:
            # Serves on until the Service has stopped sending it pods to admit.
            preStop:
              sleep: {seconds: 3}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: memlend-operator
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "memlend.selector" "operator" | nindent 6 }}
