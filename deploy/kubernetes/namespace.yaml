apiVersion: v1
kind: Namespace
metadata:
  name: wodnik
  labels:
    pod-security.kubernetes.io/enforce: restricted
