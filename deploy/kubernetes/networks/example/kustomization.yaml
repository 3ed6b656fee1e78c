# Copy this folder for each network, and put its name in place of "example", here and in site.toml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../twin]
namePrefix: example-
labels:
  - pairs: { app.kubernetes.io/instance: example }
    includeSelectors: true
configMapGenerator:
  - name: site
    files: [site.toml, network.inp, sensors.csv]
secretGenerator:
  # Write these two yourself. Git ignores them.
  - name: secrets
    envs: [secrets.env]
    files: [WODNIK_WEB_USERS=users.txt]
