# The depth network on Triton, a GPU for each replica. This configuration was parsed, and never run on a GPU.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - triton.yaml
configMapGenerator:
  - name: scalix
    behavior: merge
    literals:
      - SCALIX_TRITON=triton:8001
