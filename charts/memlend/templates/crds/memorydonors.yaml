# Generated from MemoryDonor.java by: mvn -pl crds test -Dcrds.update
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: memorydonors.memlend.dev
spec:
  group: memlend.dev
  names:
    kind: MemoryDonor
    plural: memorydonors
    singular: memorydonor
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.lendable
      name: Lendable
      type: string
    - jsonPath: .status.lent
      name: Lent
      type: string
    - jsonPath: .status.pressure
      name: Pressure
      type: string
    - jsonPath: .spec.paused
      name: Paused
      type: boolean
    - jsonPath: .status.endpoint
      name: Endpoint
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: The memory that one node lends. The operator creates it, with
          the node's name.
        properties:
          spec:
            properties:
              grants:
                description: The claims that the node serves. Written by the operator.
                items:
                  properties:
                    claim:
                      description: The claim, as namespace/name.
                      type: string
                    floorSlabs:
                      description: How many of the slabs belong to the claim's floor,
                        and go last.
                      maximum: 1.6777216E7
                      minimum: 0.0
                      type: integer
                    priority:
                      description: The claim's priority.
                      maximum: 8.0
                      minimum: 1.0
                      type: integer
                    slabs:
                      description: How many slabs of 64Mi the claim may fill.
                      maximum: 1.6777216E7
                      minimum: 1.0
                      type: integer
                    uid:
                      description: The claim's UID, which names its pages.
                      pattern: ^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$
                      type: string
                  required:
                  - claim
                  - priority
                  - slabs
                  - uid
                  type: object
                type: array
              issuerKeys:
                description: The Ed25519 public keys whose tokens the agent accepts.
                  Written by the operator.
                items:
                  type: string
                type: array
              maxLend:
                anyOf:
                - type: integer
                - type: string
                description: The most that the node lends. If absent, the chart's
                  value holds.
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi or 2G:
                    no sign, no B, and no m, which means thousandths of a byte'
                  messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                    ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size; did
                    you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                    ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                    ? ''Gi'' : ''Ti'') + ''?'' : '''''
                  rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
              paused:
                default: false
                description: If true the node lends nothing, and its grants move to
                  other nodes.
                type: boolean
              reserve:
                anyOf:
                - type: integer
                - type: string
                description: Free memory that the node never lends. If absent, the
                  chart's value holds.
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi or 2G:
                    no sign, no B, and no m, which means thousandths of a byte'
                  messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                    ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size; did
                    you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                    ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                    ? ''Gi'' : ''Ti'') + ''?'' : '''''
                  rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
            type: object
          status:
            properties:
              conditions:
                description: Ready is true while the agent is willing to lend.
                items:
                  properties:
                    lastTransitionTime:
                      type: string
                    message:
                      type: string
                    observedGeneration:
                      type: integer
                    reason:
                      type: string
                    status:
                      type: string
                    type:
                      type: string
                  type: object
                type: array
              endpoint:
                description: Where the agent listens, as HOST:PORT.
                type: string
              lendable:
                anyOf:
                - type: integer
                - type: string
                description: All that the node can lend now, including what it lends.
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi or 2G:
                    no sign, no B, and no m, which means thousandths of a byte'
                  messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                    ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size; did
                    you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                    ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                    ? ''Gi'' : ''Ti'') + ''?'' : '''''
                  rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
              lent:
                anyOf:
                - type: integer
                - type: string
                description: The memory that holds pages.
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi or 2G:
                    no sign, no B, and no m, which means thousandths of a byte'
                  messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                    ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size; did
                    you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                    ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                    ? ''Gi'' : ''Ti'') + ''?'' : '''''
                  rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
              observedGeneration:
                description: The generation of the spec that the agent enforces.
                type: integer
              pressure:
                description: Reclaiming while the agent gives memory back to its node.
                enum:
                - None
                - Reclaiming
                type: string
              usage:
                description: What each claim holds here.
                items:
                  properties:
                    hits:
                      description: Requests that found their page, since the grant
                        began.
                      minimum: 0.0
                      type: integer
                    idle:
                      description: True while no request for the claim has come in
                        the last 30 s. The agent reports a change at once; when the
                        pool is short, a claim that is idle on all its donors gives
                        way.
                      type: boolean
                    misses:
                      description: Requests that did not.
                      minimum: 0.0
                      type: integer
                    putBytes:
                      description: The bytes that puts offered, stored or not.
                      minimum: 0.0
                      type: integer
                    uid:
                      description: The claim's UID.
                      type: string
                    usedBytes:
                      description: The bytes that its pages take.
                      minimum: 0.0
                      type: integer
                  required:
                  - uid
                  type: object
                type: array
            required:
            - endpoint
            - lendable
            - lent
            - pressure
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
