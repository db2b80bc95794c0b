# The stack on CPUs. It needs the secret `scalix`, with the key `token`: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: scalix
resources:
  - tracker.yaml
  - depth.yaml
  - backend.yaml
  - network.yaml
patches:
  - path: pod.yaml
    target:
      kind: Deployment|StatefulSet
  - path: cache.yaml
configMapGenerator:
  - name: scalix # any setting of `scalix serve`; each role reads its own
    literals:
      - SCALIX_DEPTH=depth:7451
      - SCALIX_BACKEND=backend-0.backend:7452
      - SCALIX_METRICS=0.0.0.0:9450
