# Two teams share the pool. An administrator writes the quotas, and each team its own claims.
# Afterwards: kubectl get cachequotas,cacheclaims -A
apiVersion: v1
kind: Namespace
metadata: {name: team-search}
---
apiVersion: v1
kind: Namespace
metadata: {name: team-research}
---
apiVersion: memlend.dev/v1alpha1
kind: CacheQuota
metadata: {name: caps, namespace: team-search}
spec: {totalSize: 1Gi, totalMinSize: 512Mi, maxPriority: 8}
---
apiVersion: memlend.dev/v1alpha1
kind: CacheQuota
metadata: {name: caps, namespace: team-research}
spec: {totalSize: 512Mi, totalMinSize: 128Mi, maxPriority: 2}
---
# Within its quota: granted in full, and the last to shrink.
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: index, namespace: team-search}
spec: {size: 1Gi, minSize: 512Mi, priority: 8}
---
# Over its quota: granted 512Mi at priority 2, with the reason QuotaExceeded.
apiVersion: memlend.dev/v1alpha1
kind: CacheClaim
metadata: {name: experiments, namespace: team-research}
spec: {size: 2Gi, priority: 6}
