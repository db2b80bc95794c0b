# A cache of depth models that can be written to, as a download needs. An empty volume would hide the
# image's own, so it starts as a copy of that.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: depth
spec:
  template:
    spec:
      initContainers:
        - name: cache
          image: scalix
          args: [cp, -R, /var/cache/scalix/., /cache]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /cache}
      containers:
        - name: scalix
          volumeMounts:
            - {name: cache, mountPath: /var/cache/scalix}
      volumes:
        - {name: cache, emptyDir: {}}
