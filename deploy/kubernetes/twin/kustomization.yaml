# One twin. Each folder under ../networks gives it a name, a site and secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [twin.yaml]
