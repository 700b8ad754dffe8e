# Generated from CacheQuota.java by: mvn -pl crds test -Dcrds.update
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: cachequotas.memlend.dev
spec:
  group: memlend.dev
  names:
    kind: CacheQuota
    plural: cachequotas
    singular: cachequota
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .spec.totalSize
      name: Total-Size
      type: string
    - jsonPath: .status.totalSize
      name: Claimed
      type: string
    - jsonPath: .spec.totalMinSize
      name: Total-Min-Size
      type: string
    - jsonPath: .status.totalMinSize
      name: Claimed-Min
      type: string
    - jsonPath: .spec.maxPriority
      name: Max-Priority
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: Caps on what a namespace's CacheClaims are granted. Older claims
          are served first.
        properties:
          spec:
            properties:
              maxPriority:
                description: A claim with a higher priority is treated as having this
                  one. If absent, there is no cap.
                maximum: 8.0
                minimum: 1.0
                type: integer
              totalMinSize:
                anyOf:
                - type: integer
                - type: string
                description: The most that their floors add up to, whether set by
                  minSize or not. If absent, there is no cap.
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
              totalSize:
                anyOf:
                - type: integer
                - type: string
                description: The most that the claims are granted together, rounded
                  down to whole slabs of 64Mi. If absent, there is no cap.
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
                description: Ready is true while the claims ask for no more than the
                  caps allow.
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
              totalMinSize:
                anyOf:
                - type: integer
                - type: string
                description: The sum of their minSizes, each in whole slabs.
                x-kubernetes-int-or-string: true
              totalSize:
                anyOf:
                - type: integer
                - type: string
                description: The sum of the claims' sizes, each in whole slabs.
                x-kubernetes-int-or-string: true
            required:
            - totalMinSize
            - totalSize
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
