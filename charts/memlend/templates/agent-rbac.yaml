{{ include "memlend.serviceAccount" (list . "agent") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: memlend-agent
  labels: {{- include "memlend.selector" "agent" | nindent 4 }}
rules:
  - {apiGroups: [""], resources: [nodes], verbs: [get]}
  - {apiGroups: [memlend.dev], resources: [memorydonors], verbs: [get, list, watch]}
  - {apiGroups: [memlend.dev], resources: [memorydonors/status], verbs: [update, patch]}
---
{{ include "memlend.binding" (list . "agent" "ClusterRole") }}
---
# All agents share one service account, so RBAC cannot tell them apart. Their tokens name the node.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: memlend-agent
  labels: {{- include "memlend.selector" "agent" | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [memlend.dev]
        apiVersions: ["*"]
        operations: [UPDATE]
        resources: [memorydonors, memorydonors/status]
  matchConditions:
    - name: from-an-agent
      expression: request.userInfo.username == 'system:serviceaccount:{{ .Release.Namespace }}:memlend-agent'
  validations:
    - expression: request.userInfo.?extra[?'authentication.kubernetes.io/node-name'].orValue([]) == [request.name]
      message: an agent may write only the MemoryDonor of the node that it runs on
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: memlend-agent
  labels: {{- include "memlend.selector" "agent" | nindent 4 }}
spec:
  policyName: memlend-agent
  validationActions: [Deny]
