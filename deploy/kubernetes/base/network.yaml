# Only trackers may call depth and the backends. Metrics ask for the token.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: behind-the-tracker
spec:
  podSelector:
    matchExpressions:
      - {key: app, operator: In, values: [depth, backend]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: tracker}
    - ports:
        - port: metrics
