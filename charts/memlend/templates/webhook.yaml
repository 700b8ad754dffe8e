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
  # Only warns, of a misplaced or misspelt label, a claim that does not exist, and a size with no unit.
  - name: advice.memlend.dev
    admissionReviewVersions: [v1]
    clientConfig:
      service: {name: memlend-operator, namespace: {{ quote .Release.Namespace }}, path: /v1/inject}
    failurePolicy: Ignore
    timeoutSeconds: 3
    sideEffects: None
    {{- if ne .Release.Namespace "kube-system" }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: NotIn, values: [kube-system]}
    {{- end }}
    rules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
      - {apiGroups: [apps], apiVersions: [v1], operations: [CREATE, UPDATE], resources: [deployments, statefulsets, daemonsets]}
      - {apiGroups: [batch], apiVersions: [v1], operations: [CREATE, UPDATE], resources: [jobs, cronjobs]}
      - {apiGroups: [memlend.dev], apiVersions: [v1alpha1], operations: [CREATE, UPDATE], resources: [cacheclaims]}
    matchConditions:
      - name: not-a-labelled-pod
        expression: "request.resource.resource != 'pods' || !has(object.metadata.labels) || !('memlend.dev/claim' in object.metadata.labels)"
      - name: mentions-memlend
        expression: >-
          request.resource.resource == 'cacheclaims' ||
          [object, has(object.spec.jobTemplate) ? object.spec.jobTemplate.spec.template : has(object.spec.template) ? object.spec.template : object].exists(o,
            has(o.metadata) && (has(o.metadata.labels) && o.metadata.labels.exists(key, key.matches('^(?i)meml')) ||
              has(o.metadata.annotations) && 'memlend.dev/claim' in o.metadata.annotations))
