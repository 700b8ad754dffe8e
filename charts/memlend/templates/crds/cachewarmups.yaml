# Generated from CacheWarmup.java by: mvn -pl crds test -Dcrds.update
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: cachewarmups.memlend.dev
spec:
  group: memlend.dev
  names:
    kind: CacheWarmup
    plural: cachewarmups
    singular: cachewarmup
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .spec.claim
      name: Claim
      type: string
    - jsonPath: .spec.pvc
      name: PVC
      type: string
    - jsonPath: .status.progress
      name: Progress
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: Reads files into a claim, ahead of the workload. Its author must
          be allowed to create Jobs in its namespace.
        properties:
          spec:
            properties:
              bucket:
                description: The bucket to read, in place of a PersistentVolumeClaim.
                properties:
                  anonymous:
                    description: Whether requests go unsigned even where there are
                      credentials.
                    type: boolean
                  endpoint:
                    description: The URL of a server other than Amazon's.
                    maxLength: 300
                    type: string
                  region:
                    description: If absent, it is found out.
                    maxLength: 63
                    type: string
                  secretName:
                    description: The Secret with the credentials.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  serviceAccountName:
                    description: The service account to read as, for IRSA and EKS
                      Pod Identity.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  source:
                    description: s3://BUCKET/PREFIX, as in the pods' volume.
                    maxLength: 1300
                    type: string
                    x-kubernetes-validations:
                    - message: must be s3://BUCKET/PREFIX
                      rule: self.startsWith('s3://')
                required:
                - source
                type: object
              claim:
                description: The CacheClaim to fill.
                maxLength: 63
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              keepWarm:
                description: Whether it runs again whenever the claim has lost the
                  files and has room for them.
                type: boolean
              parallelism:
                default: 2
                description: How many pods share the work, from 1 to 32. A volume
                  that only one node can mount gets one.
                maximum: 32.0
                minimum: 1.0
                type: integer
              paths:
                description: Up to 64 files or folders, from the volume's root. One
                  that does not exist may be a glob. If absent, the whole volume is
                  read.
                items:
                  maxLength: 1024
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - message: 'must stay inside the volume: no empty path, no ''..''
                    and no NUL'
                  rule: self.all(path, path != '' && !path.matches('(^|/)[.][.](/|$)|\\x00'))
              pvc:
                description: The PersistentVolumeClaim to read, unless it is a bucket.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              rate:
                anyOf:
                - type: integer
                - type: string
                default: 100Mi
                description: The most that all pods together read from the volume
                  in a second, on average. At least 1Mi.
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
                - message: must be at least 1Mi
                  rule: '!(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi''))) || !(type(self)
                    == int ? quantity(''0'').add(int(self)) : quantity(self)).isLessThan(quantity(''1Mi''))'
              runAsGroup:
                description: Its group. If absent, 65532.
                maximum: 2.147483647E9
                minimum: 0.0
                type: integer
              runAsUser:
                description: The user that reads the files. If absent, 65532, which
                  owns none.
                maximum: 2.147483647E9
                minimum: 0.0
                type: integer
            required:
            - claim
            type: object
            x-kubernetes-validations:
            - message: cannot change; create another CacheWarmup
              rule: self == oldSelf
            - message: must name either a pvc or a bucket
              rule: has(self.pvc) != has(self.bucket)
          status:
            default:
              conditions:
              - type: Ready
                status: Unknown
                reason: Pending
                message: The operator has not seen it yet.
                lastTransitionTime: 1970-01-01T00:00:00Z
            properties:
              claimUid:
                description: The claim's UID at that time.
                type: string
              completionTime:
                description: When this run succeeded or failed. Absent until then.
                type: string
              conditions:
                description: Ready is true once the files have been read back from
                  the cache, until the claim loses them. Stalled is true if it is
                  not Ready and will not run again.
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
              peakBytes:
                description: The most that the claim has held since this run, up to
                  totalBytes.
                type: integer
              progress:
                description: The same as a percentage, such as 42%. Absent until all
                  are listed.
                type: string
              readBytes:
                description: How much of that has been read.
                type: integer
              refills:
                description: How many times keepWarm has run it again.
                type: integer
              revision:
                description: The claim's revision when the pods were made. Absent
                  if it had none.
                type: string
              totalBytes:
                description: The size of the files, as far as the pods have listed
                  them.
                type: integer
            type: object
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec
          message: spec is required
          rule: has(self.spec)
        - message: metadata.name must have at most 63 characters, to fit in a pod's
            label
          rule: self.metadata.name.size() <= 63
    served: true
    storage: true
    subresources:
      status: {}
