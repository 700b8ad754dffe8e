{{/* Objects have fixed names: the CRDs and the CSI driver allow one installation in a cluster. */}}

{{- define "memlend.selector" -}}
app.kubernetes.io/name: memlend
app.kubernetes.io/component: {{ . }}
{{- end }}

{{- define "memlend.image" -}}
{{- $tag := .Values.image.tag -}}
{{ printf "%s:%v" .Values.image.repository (kindIs "string" $tag | ternary $tag (int64 $tag)) | quote }}
{{- end }}

{{/* The start of a pod's spec. Takes (list $ nodeSelector). */}}
{{- define "memlend.pod" -}}
enableServiceLinks: false
nodeSelector: {{ merge (dict "kubernetes.io/os" "linux") (index . 1 | default dict) | toJson }}
{{- with (first .).Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}

{{/* What every container has. It must declare a port named metrics. */}}
{{- define "memlend.container" -}}
image: {{ include "memlend.image" . }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
startupProbe:
  httpGet: {path: /healthz, port: metrics}
  periodSeconds: 1
  timeoutSeconds: 5
  failureThreshold: 300
livenessProbe:
  httpGet: {path: /healthz, port: metrics}
  timeoutSeconds: 10
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: metrics}
  periodSeconds: 2
  timeoutSeconds: 3
{{- end }}

{{/* Fargate and virtual kubelets run no DaemonSet, whose pods would stay Pending there. */}}
{{- define "memlend.realNodes" -}}
nodeAffinity:
  requiredDuringSchedulingIgnoredDuringExecution:
    nodeSelectorTerms:
      - matchExpressions:
          - {key: eks.amazonaws.com/compute-type, operator: NotIn, values: [fargate]}
          - {key: type, operator: NotIn, values: [virtual-kubelet]}
{{- end }}

{{- define "memlend.unprivileged" -}}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
  seccompProfile: {type: RuntimeDefault}
{{- end }}

{{- define "memlend.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: memlend-{{ index . 1 }}
  namespace: {{ (first .).Release.Namespace }}
  labels: {{- include "memlend.selector" (index . 1) | nindent 4 }}
{{- end }}

{{/* Binds a role to the service account of the same name. Takes (list $ component kind). */}}
{{- define "memlend.binding" -}}
{{- $namespace := (first .).Release.Namespace }}
{{- $component := index . 1 }}
{{- $kind := index . 2 -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: memlend-{{ $component }}
  {{- if eq $kind "Role" }}
  namespace: {{ $namespace }}
  {{- end }}
  labels: {{- include "memlend.selector" $component | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: memlend-{{ $component }}}
subjects:
  - {kind: ServiceAccount, name: memlend-{{ $component }}, namespace: {{ quote $namespace }}}
{{- end }}

{{/* A size as a flag's value. Takes (list name value). Helm reads a number from a file as a float. */}}
{{- define "memlend.size" -}}
{{- $size := index . 1 }}
{{- if not (kindIs "string" $size) }}
{{- int64 $size }}
{{- else if regexMatch "^([0-9]+|[0-9]+([.][0-9]+)?([KMGTP]i|[kMGTP]))$" $size }}
{{- $size }}
{{- else }}
{{- fail (printf "%s: %q is not a size such as 512Mi, 1.5Gi or 2G (no B, and no m, which means thousandths of a byte)" (first .) $size) }}
{{- end }}
{{- end }}
