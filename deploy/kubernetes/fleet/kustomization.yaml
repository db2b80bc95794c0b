# An overlay to copy: Triton on two GPUs, four trackers, and two sites with a backend each.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: scalix
resources:
  - ../base
components:
  - ../gpu # leave this out, with its line under `replicas`, to run the network on CPUs
images:
  - {name: scalix, newName: registry.example.com/scalix, newTag: 0.2.0}
replicas:
  - {name: tracker, count: 4}
  - {name: triton, count: 2}
  - {name: backend, count: 3} # backend-0 takes every site that has no route
configMapGenerator:
  - name: scalix
    behavior: merge
    literals:
      - SCALIX_ROUTE=warehouse=backend-1.backend:7452 yard=backend-2.backend:7452
