# docs/install.md says how to set this up.
apiVersion: v1
kind: ConfigMap
metadata:
  name: myelin-conf
data:
  deployment.toml: |
    [server]
    offset = 0

    # The probes and Prometheus come from outside the pod.
    [admin]
    bind_address = "0.0.0.0"

    [management_api]
    protocols = "https"

    [[internal_apis.users]]
    user.name = "admin"
    user.password = "$env{ADMIN_PASSWORD}"
    user.is_admin = true
---
apiVersion: v1
kind: Service
metadata:
  name: myelin
spec:
  selector:
    app: myelin
  ports:
    - { name: http, port: 8280 }
    - { name: https, port: 8243 }
---
# A StatefulSet, since data/ holds stored messages, FIX sequence numbers and captures.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: myelin
spec:
  serviceName: myelin
  # More than one needs [cluster] url, so that tasks and pollers run once.
  replicas: 1
  selector:
    matchLabels:
      app: myelin
  template:
    metadata:
      labels:
        app: myelin
    spec:
      # Longer than server.graceful_shutdown_timeout and the pause before it.
      terminationGracePeriodSeconds: 200
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: myelin
          # Your own build, with your artifacts in it.
          image: my-integrations:1.0.0
          env:
            - name: ADMIN_PASSWORD
              valueFrom:
                secretKeyRef: { name: myelin-admin, key: password }
          ports:
            - { name: http, containerPort: 8280 }
            - { name: https, containerPort: 8243 }
            - { name: admin, containerPort: 9191 }
          # The management port opens last, after every artifact has deployed and every listener has had its first try.
          startupProbe:
            httpGet: { path: /liveness, port: admin }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 5
          livenessProbe:
            httpGet: { path: /liveness, port: admin }
            timeoutSeconds: 10
          # Requests keep coming until the Service has dropped the pod, and SIGTERM closes the listeners at once.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: conf, mountPath: /srv/myelin/conf/deployment.toml, subPath: deployment.toml }
            - { name: data, mountPath: /srv/myelin/data }
      volumes:
        - name: conf
          configMap:
            name: myelin-conf
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
