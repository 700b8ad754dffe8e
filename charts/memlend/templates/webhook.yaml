{{- /*
A replica is ready only once the API server has reached the webhook, so that `helm install --wait`
means that pods get injected. The second Service, which includes replicas that are not ready, makes
that possible. It also gives a pod a second try if the first call fails.
*/}}
{{- $services := list "memlend-operator" "memlend-operator-startup" }}
{{- range $services }}
apiVersion: v1
kind: Service
metadata:
  name: {{ . }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  {{- if hasSuffix "-startup" . }}
  publishNotReadyAddresses: true
  {{- end }}
  selector: {{- include "memlend.selector" "operator" | nindent 4 }}
  ports:
    - {name: https, port: 443, targetPort: https}
---
{{- end }}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: memlend-operator
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
  annotations:
    # AKS would otherwise rewrite namespaceSelector, and the next upgrade would conflict with it.
    admissions.enforcer/disabled: "true"
webhooks:
  {{- range $services }}
  - name: {{ trimPrefix "memlend-" . }}.memlend.dev
    admissionReviewVersions: [v1]
    # The operator writes caBundle.
    clientConfig:
      service: {name: {{ . }}, namespace: {{ quote $.Release.Namespace }}, path: /v1/inject}
    # A pod that is not injected still runs, on its bare volume.
    failurePolicy: Ignore
    timeoutSeconds: 5
    sideEffects: None
    reinvocationPolicy: IfNeeded
    {{- if ne $.Release.Namespace "kube-system" }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: NotIn, values: [kube-system]}
    {{- end }}
    objectSelector:
      matchExpressions:
        - {key: memlend.dev/claim, operator: Exists}
    rules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
      - {apiGroups: [coordination.k8s.io], apiVersions: [v1], operations: [CREATE], resources: [leases]}
    matchConditions:
      - name: pod-or-probe
        expression: request.resource.resource == 'pods' || request.dryRun
      {{- if hasSuffix "-startup" . }}
      - name: not-injected
        expression: "!has(object.spec.initContainers) || !object.spec.initContainers.exists(c, c.name == 'memlend')"
      {{- end }}
  {{- end }}
