# Replicas that only serve, and a job that fits for them. docs/deployment.md says how to apply this.
apiVersion: v1
kind: ConfigMap
metadata:
  name: rankwise
data:
  # For a server outside the cluster, add ?sslmode=verify-full. The password is PGPASSWORD, in the secret.
  RANKWISE_DATABASE: postgres://rankwise@postgres/rankwise
  RANKWISE_CORS_ORIGINS: https://shop.example
  RANKWISE_THREADS: "2"
  RANKWISE_SERVER_DRAIN_SECONDS: "5"
  RANKWISE_SERVER_SHUTDOWN_SECONDS: "20"
  # Under the job's memory limit, so that more users mean a fit to the most active and not a killed job.
  RANKWISE_REFIT_MEMORY_MIB: "3072"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rankwise
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: server}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: server}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      # More than the drain and the shutdown together.
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: server}
      containers:
        - name: rankwise
          image: registry.example/rankwise:0.4.0
          args: [serve, --no-fit]
          envFrom:
            - configMapRef: {name: rankwise}
            - secretRef: {name: rankwise}
          ports:
            - {name: http, containerPort: 8080}
          # /healthz answers from the first moment, so no startup probe is needed.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # POST /import spools its body here.
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 2Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: rankwise-fit
spec:
  schedule: "*/15 * * * *"
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 600
  jobTemplate:
    spec:
      backoffLimit: 4
      activeDeadlineSeconds: 3000
      ttlSecondsAfterFinished: 86400
      template:
        metadata:
          labels: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: fit}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: fit
              image: registry.example/rankwise:0.4.0
              args: [fit]
              envFrom:
                - configMapRef: {name: rankwise}
                - secretRef: {name: rankwise}
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: rankwise
spec:
  selector: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: server}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: rankwise
spec:
  tls:
    - hosts: [recs.shop.example]
      secretName: rankwise-tls
  rules:
    - host: recs.shop.example
      http:
        # Only what the shop's pages call. Everything else stays inside the cluster.
        paths:
          - path: /recommend
            pathType: Exact
            backend:
              service: {name: rankwise, port: {name: http}}
          - path: /items
            pathType: Prefix
            backend:
              service: {name: rankwise, port: {name: http}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rankwise
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: rankwise}
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rankwise
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: rankwise, app.kubernetes.io/component: server}
