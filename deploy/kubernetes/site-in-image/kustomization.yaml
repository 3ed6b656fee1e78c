# For a site that is over the 1 MiB of a ConfigMap, and so is in /site of an image of its own.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata:
        name: twin
      spec:
        template:
          spec:
            containers:
              - name: twin
                volumeMounts:
                  - { mountPath: /site, $patch: delete }
            volumes:
              - { name: site, $patch: delete }
