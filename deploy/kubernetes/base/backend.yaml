# Replicas share nothing: each has its own volume, and holds the sites that the trackers route to it.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: backend
spec:
  replicas: 1
  serviceName: backend
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: backend}
  template:
    metadata:
      labels: {app: backend}
    spec:
      containers:
        - name: scalix
          args: [scalix, serve, backend, --listen, "0.0.0.0:7452", --data, /data]
          ports:
            - {name: grpc, containerPort: 7452}
          readinessProbe:
            # With a full disk this one still serves, and so do backups and robots that only localise.
            grpc: {port: 7452, service: scalix_api.v1.SiteService}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
          volumeMounts:
            - {name: maps, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: maps
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
# Headless: it gives each replica its name, backend-N.backend.
apiVersion: v1
kind: Service
metadata:
  name: backend
spec:
  clusterIP: None
  selector: {app: backend}
  ports:
    - {name: grpc, port: 7452, targetPort: grpc}
