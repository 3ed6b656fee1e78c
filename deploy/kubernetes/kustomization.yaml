# kubectl apply --server-side --kustomize deploy/kubernetes
# docs/deploy.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wodnik
resources:
  - namespace.yaml
  - dask
  - networks/example
images:
  # Where you have pushed the image. A bare name would be looked for in a public registry.
  - name: wodnik
    newName: registry.invalid/wodnik
    newTag: 0.1.0
