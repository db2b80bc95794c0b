apiVersion: apps/v1
kind: Deployment
metadata:
  name: depth
spec:
  replicas: 2
  selector:
    matchLabels: {app: depth}
  template:
    metadata:
      labels: {app: depth}
    spec:
      containers:
        - name: scalix
          args: [scalix, serve, depth, --listen, "0.0.0.0:7451"]
          ports:
            - {name: grpc, containerPort: 7451}
          readinessProbe:
            grpc: {port: 7451}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 512Mi}
---
# Each session opens a connection of its own, so sessions spread over the replicas.
apiVersion: v1
kind: Service
metadata:
  name: depth
spec:
  selector: {app: depth}
  ports:
    - {name: grpc, port: 7451, targetPort: grpc}
