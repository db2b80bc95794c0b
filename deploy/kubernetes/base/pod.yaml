# What the pods of all three services share.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: scalix
          image: scalix
          envFrom:
            - configMapRef: {name: scalix}
          env:
            - name: SCALIX_TOKEN
              valueFrom:
                secretKeyRef: {name: scalix, key: token}
            - name: SCALIX_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: {name: scalix, key: admin-token, optional: true}
          ports:
            - {name: metrics, containerPort: 9450}
          # Not the health service: a pod that is warming up, or waiting for Triton, gains nothing by a restart.
          livenessProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 10
            failureThreshold: 6
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
