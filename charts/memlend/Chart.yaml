apiVersion: v2
name: memlend
description: Lends a cluster's unused RAM to pods as a cache for their slow volumes.
type: application
version: 0.3.0
appVersion: 0.3.0
# Native sidecars, ValidatingAdmissionPolicy, and the node's name in a pod's token.
kubeVersion: ">=1.30.0-0"
