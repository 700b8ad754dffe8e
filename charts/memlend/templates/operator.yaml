apiVersion: apps/v1
kind: Deployment
metadata:
  name: memlend-operator
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {{- include "memlend.selector" "operator" | nindent 6 }}
  template:
    metadata:
      labels: {{- include "memlend.selector" "operator" | nindent 8 }}
    spec:
      {{- include "memlend.pod" (list . .Values.operator.nodeSelector) | nindent 6 }}
      serviceAccountName: memlend-operator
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
            # Kubelet's port number, which firewalls already open to the API server.
            - --listen=0.0.0.0:10250
            - --image
            - {{ include "memlend.image" . }}
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            {{- $lifetime := upper .Values.operator.certificateLifetime }}
            - --certificate-lifetime={{ hasSuffix "D" $lifetime | ternary "P" "PT" }}{{ $lifetime }}
            - --metrics=0.0.0.0:9740
            # On loopback, so only kubectl port-forward reaches it.
            - --dashboard-port=9742
          env:
            - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: JDK_JAVA_OPTIONS, value: "-XX:MaxRAMPercentage=65"}
          ports:
            - {name: https, containerPort: 10250}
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
