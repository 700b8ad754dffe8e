apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-warmup
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
rules:
  - {apiGroups: [memlend.dev], resources: [cachewarmups], verbs: [get, list, watch]}
  - {apiGroups: [memlend.dev], resources: [cachewarmups/status], verbs: [update]}
  - {apiGroups: [batch], resources: [jobs], verbs: [get, list, watch, create]}
  - apiGroups: [admissionregistration.k8s.io]
    resources: [validatingadmissionpolicybindings]
    resourceNames: [memlend-warmup-author]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: memlend-warmup
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: memlend-warmup}
subjects:
  - {kind: ServiceAccount, name: memlend-operator, namespace: {{ quote .Release.Namespace }}}
---
# The operator makes the Job on the author's behalf. A spec cannot change, so only creation counts.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: memlend-warmup-author
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [memlend.dev], apiVersions: ["*"], operations: [CREATE], resources: [cachewarmups]}
  validations:
    - expression: authorizer.group('batch').resource('jobs').namespace(request.namespace).check('create').allowed()
      message: a CacheWarmup runs as a Job, so its author must be allowed to create Jobs in its namespace
      reason: Forbidden
---
# The right to create any Job would give the operator every Secret and service account.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: memlend-warmup-job
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [batch], apiVersions: [v1], operations: [CREATE], resources: [jobs]}
  matchConditions:
    - name: from-the-operator
      expression: request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:memlend-operator'
  variables:
    - {name: pod, expression: object.spec.template.spec}
    - {name: worker, expression: "object.spec.template.spec.containers[0]"}
    - name: readsBucket
      expression: >-
        size(variables.pod.volumes) == 1 && variables.pod.volumes[0].?csi.driver == optional.of('memlend.dev')
        && variables.pod.volumes[0].csi.?volumeAttributes.source.hasValue() && !has(variables.pod.volumes[0].csi.nodePublishSecretRef)
  validations:
    - expression: >-
        size(variables.pod.containers) == 1 && !has(variables.pod.initContainers)
        && variables.worker.image == {{ include "memlend.image" . }}
        && !has(variables.worker.command) && variables.worker.args[0] == 'warm-worker'
        && !has(variables.worker.lifecycle) && !has(variables.worker.startupProbe)
        && !has(variables.worker.livenessProbe) && !has(variables.worker.readinessProbe)
        && variables.worker.terminationMessagePath == '/dev/termination-log'
        && !has(variables.worker.envFrom) && !has(variables.worker.volumeDevices)
        && variables.worker.env.all(each, each.name == 'JDK_JAVA_OPTIONS' && each.?value.orValue('').matches('^-Xmx[0-9]+m$'))
      message: the operator's Jobs may run only Memlend's warm-worker
      reason: Forbidden
    - expression: >-
        variables.pod.?automountServiceAccountToken == optional.of(false)
        && (variables.readsBucket || !has(variables.pod.serviceAccountName))
        && !variables.pod.?hostNetwork.orValue(false) && !variables.pod.?hostPID.orValue(false)
        && !variables.pod.?hostIPC.orValue(false) && !has(variables.pod.securityContext.fsGroup)
        && variables.worker.securityContext.?allowPrivilegeEscalation == optional.of(false)
        && !variables.worker.securityContext.?privileged.orValue(false)
        && !has(variables.worker.securityContext.capabilities.add)
        && (variables.readsBucket || variables.pod.volumes.all(each, has(each.persistentVolumeClaim)))
        && variables.worker.volumeMounts.all(each, each.mountPath == '/data' && each.?readOnly.orValue(false))
      message: the operator's Jobs may have no token or privilege, and only a read-only PVC or bucket
      reason: Forbidden
{{- range list "memlend-warmup-author" "memlend-warmup-job" }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ . }}
  labels: {{- include "memlend.selector" "operator" | nindent 4 }}
spec:
  policyName: {{ . }}
  validationActions: [Deny]
{{- end }}
