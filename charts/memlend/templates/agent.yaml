{{- $rdma := .Values.rdma | default dict }}
{{- $resources := deepCopy (.Values.agent.resources | default dict) }}
{{- if $rdma.enabled }}
{{- $resources = merge $resources (dict "limits" (dict $rdma.resource "1")) }}
{{- end }}
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: memlend-agent
  labels: {{- include "memlend.selector" "agent" | nindent 4 }}
description: A cache gives way to every workload.
value: -10
preemptionPolicy: Never
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: memlend-agent
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "agent" | nindent 4 }}
spec:
  updateStrategy:
    rollingUpdate: {maxUnavailable: 10%}
  selector:
    matchLabels: {{- include "memlend.selector" "agent" | nindent 6 }}
  template:
    metadata:
      labels: {{- include "memlend.selector" "agent" | nindent 8 }}
      {{- if and $rdma.enabled $rdma.agentAnnotations }}
      annotations: {{ toJson $rdma.agentAnnotations }}
      {{- end }}
    spec:
      {{- include "memlend.pod" (list . .Values.agent.nodeSelector) | nindent 6 }}
      serviceAccountName: memlend-agent
      priorityClassName: memlend-agent
      affinity: {{- include "memlend.realNodes" . | nindent 8 }}
      tolerations: {{ toJson .Values.agent.tolerations }}
      containers:
        - name: agent
          {{- include "memlend.container" . | nindent 10 }}
          {{- include "memlend.unprivileged" . | nindent 10 }}
          args:
            - node-agent
            - --node=$(NODE_NAME)
            - --listen=0.0.0.0:7740
            - --advertise-host=$(POD_IP)
            - --cgroup-root=/host/cgroup
            {{- range $value := list "reserve" "maxLend" }}
            {{- $size := index $.Values.agent $value }}
            {{- if not (kindIs "invalid" $size) }}
            - --{{ kebabcase $value }}={{ include "memlend.size" (list (print "agent." $value) $size) }}
            {{- end }}
            {{- end }}
            - --metrics=0.0.0.0:9740
            {{- if $rdma.enabled }}
            - --rdma
            {{- end }}
          env:
            - {name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - name: JDK_JAVA_OPTIONS
              # A full collection returns all but what is live.
              value: -Xmx128m -Xmn3m -XX:+UseCompactObjectHeaders -XX:MinHeapFreeRatio=5 -XX:MaxHeapFreeRatio=10 -XX:-ShrinkHeapInSteps -XX:SoftRefLRUPolicyMSPerMB=0
            - {name: MALLOC_ARENA_MAX, value: "1"}
          ports:
            - {name: pages, containerPort: 7740}
            - {name: metrics, containerPort: 9740}
          resources: {{ toJson $resources }}
          volumeMounts:
            - {name: cgroup, mountPath: /host/cgroup, readOnly: true, recursiveReadOnly: IfPossible}
      volumes:
        - name: cgroup
          hostPath: {path: /sys/fs/cgroup, type: Directory}
