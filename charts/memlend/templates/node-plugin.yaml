{{- $kubelet := clean .Values.nodePlugin.kubeletDir -}}
apiVersion: storage.k8s.io/v1
kind: CSIDriver
metadata:
  name: memlend.dev
  labels: {{- include "memlend.selector" "node-plugin" | nindent 4 }}
    # OpenShift takes a driver without this for privileged, and refuses the pods that use it.
    security.openshift.io/csi-ephemeral-volume-profile: restricted
spec:
  volumeLifecycleModes: [Ephemeral]
  attachRequired: false
  podInfoOnMount: true
  # Kubelet would otherwise walk the mount before the sidecar serves it.
  fsGroupPolicy: None
---
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: memlend-node-plugin
  labels: {{- include "memlend.selector" "node-plugin" | nindent 4 }}
description: Cached pods cannot start on a node without its plugin.
value: 1000000000
---
{{ include "memlend.serviceAccount" (list . "node-plugin") }}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: memlend-node-plugin
  namespace: {{ .Release.Namespace }}
  labels: {{- include "memlend.selector" "node-plugin" | nindent 4 }}
spec:
  updateStrategy:
    rollingUpdate: {maxUnavailable: 10%}
  selector:
    matchLabels: {{- include "memlend.selector" "node-plugin" | nindent 6 }}
  template:
    metadata:
      labels: {{- include "memlend.selector" "node-plugin" | nindent 8 }}
    spec:
      {{- include "memlend.pod" (list . .Values.nodePlugin.nodeSelector) | nindent 6 }}
      serviceAccountName: memlend-node-plugin
      # The API server would fill in this older name, and keep it after a rollback had removed the account.
      serviceAccount: memlend-node-plugin
      automountServiceAccountToken: false
      priorityClassName: memlend-node-plugin
      # To tell a pod's own requests from kubelet's.
      hostPID: true
      affinity: {{ .Values.nodePlugin.affinity | default (include "memlend.realNodes" . | fromYaml) | toJson }}
      tolerations: {{ hasKey .Values.nodePlugin "tolerations" | ternary .Values.nodePlugin.tolerations (list (dict "operator" "Exists")) | toJson }}
      containers:
        - name: node-plugin
          {{- include "memlend.container" . | nindent 10 }}
          securityContext: {privileged: true, runAsUser: 0, runAsGroup: 0, readOnlyRootFilesystem: true}
          args:
            - node-plugin
            - --node=$(NODE_NAME)
            - {{ print "--kubelet-dir=" $kubelet | quote }}
            - --metrics=0.0.0.0:9740
          env:
            - {name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            - {name: JDK_JAVA_OPTIONS, value: -Xmx96m}
          ports:
            - {name: metrics, containerPort: 9740}
          resources: {{ toJson .Values.nodePlugin.resources }}
          volumeMounts:
            - {name: pods, mountPath: {{ print $kubelet "/pods" | quote }}, mountPropagation: Bidirectional}
            - {name: plugin, mountPath: {{ print $kubelet "/plugins/memlend.dev" | quote }}}
            - {name: registry, mountPath: {{ print $kubelet "/plugins_registry" | quote }}}
      volumes:
        - name: pods
          hostPath: {path: {{ print $kubelet "/pods" | quote }}, type: Directory}
        - name: plugin
          hostPath: {path: {{ print $kubelet "/plugins/memlend.dev" | quote }}, type: DirectoryOrCreate}
        - name: registry
          hostPath: {path: {{ print $kubelet "/plugins_registry" | quote }}, type: Directory}
