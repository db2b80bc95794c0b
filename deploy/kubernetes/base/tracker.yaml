apiVersion: apps/v1
kind: Deployment
metadata:
  name: tracker
spec:
  replicas: 2
  selector:
    matchLabels: {app: tracker}
  template:
    metadata:
      labels: {app: tracker}
    spec:
      containers:
        - name: scalix
          args: [scalix, serve, tracker, --listen, "0.0.0.0:7450"]
          ports:
            - {name: grpc, containerPort: 7450}
          readinessProbe:
            grpc: {port: 7450}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: tracker
spec:
  selector: {app: tracker}
  # A session lives in one replica. A robot that reconnects to another has to relocalise.
  sessionAffinity: ClientIP
  ports:
    - {name: grpc, port: 7450, targetPort: grpc}
