# Generated from CacheClaim.java by: mvn -pl crds test -Dcrds.update
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: cacheclaims.memlend.dev
spec:
  group: memlend.dev
  names:
    kind: CacheClaim
    plural: cacheclaims
    singular: cacheclaim
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .spec.size
      name: Size
      type: string
    - jsonPath: .status.granted
      name: Granted
      type: string
    - jsonPath: .status.used
      name: Used
      type: string
    - jsonPath: .status.donors
      name: Donors
      type: integer
    - jsonPath: .status.hitRatio
      name: Hit-Ratio
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .spec.priority
      name: Priority
      priority: 1
      type: integer
    - jsonPath: .spec.mode
      name: Mode
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A request for cache memory. Pods in its namespace use it through
          the label memlend.dev/claim.
        properties:
          spec:
            properties:
              admission:
                default: Always
                description: Always stores every page from its first read. SecondRead
                  stores a page only from its second read, by any pod, so that data
                  read once takes no memory.
                enum:
                - Always
                - SecondRead
                type: string
              bypass:
                default: Auto
                description: Auto reads a page from the volume while that is clearly
                  quicker than its agent. Never asks the agent all the same, which
                  spares a metered or fragile volume.
                enum:
                - Auto
                - Never
                type: string
              encryption:
                default: true
                description: Whether pages are encrypted before they leave the pod.
                  If false they carry only a checksum.
                type: boolean
              localCache:
                anyOf:
                - type: integer
                - type: string
                default: 64Mi
                description: The cache inside each pod's sidecar, from 1Mi to 64Gi.
                  It adds to the pod's memory. A change applies to new pods.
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
                - message: must be from 1Mi to 64Gi
                  rule: '!(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi''))) || !(type(self)
                    == int ? quantity(''0'').add(int(self)) : quantity(self)).isLessThan(quantity(''1Mi''))
                    && !(type(self) == int ? quantity(''0'').add(int(self)) : quantity(self)).isGreaterThan(quantity(''64Gi''))'
              metadataTtl:
                description: 'How long others'' changes may take to show in a pod:
                  a duration such as 30s, 1h30m or 7d, or Forever, which is until
                  the revision changes. Pods then share names and attributes through
                  the agents. If absent, every open shows them.'
                maxLength: 28
                type: string
                x-kubernetes-validations:
                - message: must be Forever, or a duration such as 30s, 10m, 1h30m
                    or 7d
                  rule: self != '' && self.matches('^(Forever|([0-9]{1,6}d)?([0-9]{1,6}h)?([0-9]{1,6}m)?([0-9]{1,6}s)?)$')
              minSize:
                anyOf:
                - type: integer
                - type: string
                description: What a claim in use keeps when memory is short, while
                  the pool can bear it. It is not Ready with less. If absent, it keeps
                  an even part of half the pool.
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
              mode:
                default: Shared
                description: Shared publishes a page as soon as a pod reads it, so
                  that other pods find it. Exclusive stores only what a pod's local
                  cache evicts.
                enum:
                - Exclusive
                - Shared
                type: string
              priority:
                default: 4
                description: The claim's weight, from 1 to 8, when memory is short.
                maximum: 8.0
                minimum: 1.0
                type: integer
              revision:
                description: Text of up to 128 characters that is part of every page's
                  key, so a new value makes pods read their volumes again. rclone,
                  s3fs, gcsfuse and blobfuse mounts are cached only while it is set.
                maxLength: 128
                type: string
              sharedWith:
                description: Up to 256 other namespaces whose pods may read the claim's
                  datasets, which are the PersistentVolumes with the annotation memlend.dev/dataset.
                  They cannot change what it holds.
                items:
                  pattern: ^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$
                  type: string
                maxItems: 256
                type: array
              sidecarResources:
                description: The sidecar's requests and limits of cpu and memory,
                  in place of the defaults. A change applies to new pods.
                properties:
                  limits:
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: In cores, such as 2 or 500m.
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a number of cores above zero, such as 2
                            or 500m
                          rule: 'type(self) == int ? self > 0 && self < 1000 : self.matches(''^([0-9]{1,6}m|[0-9]{1,3}([.][0-9]{1,3})?)$'')
                            && quantity(self).isGreaterThan(quantity(''0''))'
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: With the local cache.
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi
                            or 2G: no sign, no B, and no m, which means thousandths
                            of a byte'
                          messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                            ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size;
                            did you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                            ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                            ? ''Gi'' : ''Ti'') + ''?'' : '''''
                          rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                            : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                            && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
                        - message: must be at least 225Mi
                          rule: '!(type(self) == int ? self >= 0 && self <= 1125899906842624
                            : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                            && !quantity(self).isGreaterThan(quantity(''1Pi''))) ||
                            !(type(self) == int ? quantity(''0'').add(int(self)) :
                            quantity(self)).isLessThan(quantity(''225Mi''))'
                    type: object
                  requests:
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: In cores, such as 2 or 500m.
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a number of cores above zero, such as 2
                            or 500m
                          rule: 'type(self) == int ? self > 0 && self < 1000 : self.matches(''^([0-9]{1,6}m|[0-9]{1,3}([.][0-9]{1,3})?)$'')
                            && quantity(self).isGreaterThan(quantity(''0''))'
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: With the local cache.
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: 'must be a size from 0 to 1Pi such as 512Mi, 1.5Gi
                            or 2G: no sign, no B, and no m, which means thousandths
                            of a byte'
                          messageExpression: 'type(self) == string && self.matches(''^[0-9.]{1,16}
                            ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$'') ? ''is not a size;
                            did you mean '' + self.find(''^[0-9.]+'') + (self.matches(''[Kk]'')
                            ? ''Ki'' : self.matches(''[Mm]'') ? ''Mi'' : self.matches(''[Gg]'')
                            ? ''Gi'' : ''Ti'') + ''?'' : '''''
                          rule: '(type(self) == int ? self >= 0 && self <= 1125899906842624
                            : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                            && !quantity(self).isGreaterThan(quantity(''1Pi'')))'
                        - message: must be at least 225Mi
                          rule: '!(type(self) == int ? self >= 0 && self <= 1125899906842624
                            : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                            && !quantity(self).isGreaterThan(quantity(''1Pi''))) ||
                            !(type(self) == int ? quantity(''0'').add(int(self)) :
                            quantity(self)).isLessThan(quantity(''225Mi''))'
                    type: object
                type: object
              singleWriter:
                default: false
                description: A promise that no two pods or outside programs write
                  one file at once. A writer counts from its first write until it
                  closes or unlocks the file. Pods then keep a file's pages across
                  their own writes, and offer written pages to other pods. A false
                  promise can give wrong bytes. A ReadWriteOncePod volume needs none.
                type: boolean
              size:
                anyOf:
                - type: integer
                - type: string
                description: The most memory to borrow, rounded up to whole slabs
                  of 64Mi.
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
                - message: must be above zero
                  rule: '!(type(self) == int ? self >= 0 && self <= 1125899906842624
                    : self.matches(''^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$'')
                    && !quantity(self).isGreaterThan(quantity(''1Pi''))) || (type(self)
                    == int ? quantity(''0'').add(int(self)) : quantity(self)).isGreaterThan(quantity(''0''))'
              writePolicy:
                default: WriteThrough
                description: WriteThrough hands each write to the volume before it
                  returns. WriteBack gathers small writes, and reports their errors
                  at fsync and close. A change applies to new pods.
                enum:
                - WriteBack
                - WriteThrough
                type: string
            required:
            - size
            type: object
            x-kubernetes-validations:
            - fieldPath: .minSize
              message: must not be above spec.size
              rule: '!has(self.minSize) || type(self.minSize) != int && !self.minSize.matches(''^[0-9.]+([KMGTP]i|[kMGTP])?$'')
                || type(self.size) != int && !self.size.matches(''^[0-9.]+([KMGTP]i|[kMGTP])?$'')
                || !(type(self.minSize) == int ? quantity(''0'').add(int(self.minSize))
                : quantity(self.minSize)).isGreaterThan(type(self.size) == int ? quantity(''0'').add(int(self.size))
                : quantity(self.size))'
            - fieldPath: .sharedWith
              message: needs spec.encryption, which keeps guests from the claim's
                other volumes
              rule: '!has(self.sharedWith) || size(self.sharedWith) == 0 || self.encryption'
          status:
            properties:
              conditions:
                description: Ready is true while agents serve at least minSize, or
                  one slab, and while the claim is idle with its floor on call.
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
              donors:
                description: The number of nodes that lend to the claim.
                type: integer
              granted:
                anyOf:
                - type: integer
                - type: string
                description: The memory that donors have set aside for the claim.
                x-kubernetes-int-or-string: true
              hitRatio:
                description: The part of all requests to its present donors that found
                  a page, from 0.00 to 1.00. Absent before the first request.
                type: string
              savings:
                description: What the cache saved the pods that have ended, for the
                  20 workloads that ended last. Earlier ones are added up as others.
                items:
                  properties:
                    lastEnded:
                      description: When the last of them ended.
                      type: string
                    pods:
                      description: How many pods are counted.
                      type: integer
                    savedMillis:
                      description: An estimate of the waiting that their file calls
                        were spared, in milliseconds. Negative if they waited longer
                        than on the bare volume.
                      type: integer
                    sparedBytes:
                      description: The bytes that it did not have to deliver.
                      type: integer
                    sparedCalls:
                      description: The calls that the volume did not have to answer.
                      type: integer
                    workload:
                      description: Its namespace, kind and name, such as team/Job/train.
                      type: string
                  required:
                  - lastEnded
                  - workload
                  type: object
                type: array
              used:
                anyOf:
                - type: integer
                - type: string
                description: How much of it holds pages, as the agents last reported.
                x-kubernetes-int-or-string: true
            required:
            - granted
            - used
            type: object
        type: object
        x-kubernetes-validations:
        - fieldPath: .spec
          message: spec.size is required
          rule: has(self.spec)
        - message: metadata.name must have at most 63 characters, to fit in a pod's
            label
          rule: self.metadata.name.size() <= 63
    served: true
    storage: true
    subresources:
      status: {}
