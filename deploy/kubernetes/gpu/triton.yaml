apiVersion: apps/v1
kind: Deployment
metadata:
  name: triton
spec:
  replicas: 1
  strategy:
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1} # there may be no GPU to spare for a new pod
  selector:
    matchLabels: {app: triton}
  template:
    metadata:
      labels: {app: triton}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      initContainers:
        - name: cache # as in base/cache.yaml; the image's has only the 8-bit networks
          image: scalix
          args: [cp, -R, /var/cache/scalix/., /cache]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /cache}
        - name: repository
          image: scalix
          args: [scalix, triton, /models, --device, gpu]
          envFrom:
            - configMapRef: {name: scalix}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /var/cache/scalix}
            - {name: models, mountPath: /models}
            - {name: tmp, mountPath: /tmp}
      containers:
        - name: triton
          image: nvcr.io/nvidia/tritonserver:26.09-py3
          args:
            - tritonserver
            - --model-repository=/models
            - --disable-auto-complete-config
            - --grpc-address=0.0.0.0
            - --grpc-port=8001
            - --grpc-max-connection-age=60000 # ms; callers then look the name up again, and find new replicas
            - --allow-http=false
            - --metrics-address=0.0.0.0
            - --metrics-port=8002
          env:
            - {name: HOME, value: /tmp}
          ports:
            - {name: grpc, containerPort: 8001}
            - {name: metrics, containerPort: 8002}
          readinessProbe:
            grpc: {port: 8001}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {nvidia.com/gpu: "1"}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: models, mountPath: /models, readOnly: true}
            - {name: shm, mountPath: /dev/shm}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: cache, emptyDir: {}}
        - {name: models, emptyDir: {}}
        - {name: shm, emptyDir: {medium: Memory, sizeLimit: 1Gi}}
        - {name: tmp, emptyDir: {}}
---
# Headless: the depth service sees every replica, and takes them in turn.
apiVersion: v1
kind: Service
metadata:
  name: triton
spec:
  clusterIP: None
  selector: {app: triton}
  ports:
    - {name: grpc, port: 8001, targetPort: grpc}
---
# Triton asks for no token, so only the depth service may call it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: behind-depth
spec:
  podSelector:
    matchLabels: {app: triton}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: depth}
    - ports:
        - port: metrics
