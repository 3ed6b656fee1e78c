apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: twin
spec:
  # Never more: a network has one store, and one session at the broker.
  replicas: 1
  # Otherwise a pod that is not ready would hold up the change that mends it.
  podManagementPolicy: Parallel
  serviceName: twin
  selector:
    matchLabels: { app.kubernetes.io/name: wodnik, app.kubernetes.io/component: twin }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wodnik, app.kubernetes.io/component: twin }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      terminationGracePeriodSeconds: 60
      containers:
        - name: twin
          image: wodnik
          envFrom:
            - secretRef: { name: secrets }
          ports:
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 60
          # Not /readyz: a twin that is catching up must not be killed for being behind.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
          resources:
            requests: { cpu: 100m, memory: 768Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: site, mountPath: /site, readOnly: true }
            - { name: certificates, mountPath: /certificates, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: site
          configMap: { name: site }
        - name: certificates
          secret: { secretName: certificates, optional: true, defaultMode: 288 }  # 0440
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: twin
spec:
  # The console and the metrics are needed most when the twin is not ready.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: wodnik, app.kubernetes.io/component: twin }
  ports:
    - { name: http, port: 8080, targetPort: http }
