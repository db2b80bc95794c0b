# The whole stack on a CPU: `docker compose up`, then `scalix run VIDEO --server 127.0.0.1:7450`.
# docs/deployment.md has the override files: Triton on a GPU, other machines, TLS.

x-service: &service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-environment: &environment
  SCALIX_TOKEN: ${SCALIX_TOKEN:-}
  # Lets a service start without a token. Only this machine reaches it, and a token that is set still holds.
  SCALIX_INSECURE: "true"
  SCALIX_ADMIN_TOKEN: ${SCALIX_ADMIN_TOKEN:-} # without it, nobody may restore, delete or forget
  SCALIX_METRICS: 0.0.0.0:9450

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 3
  start_period: 10m # another depth model may have to be downloaded

services:
  tracker:
    <<: *service
    command: scalix serve tracker --listen 0.0.0.0:7450 --depth depth:7451 --backend backend:7452
    environment:
      <<: *environment
      # An address is no boolean: with SCALIX_HOST set, the tracker starts only with deploy/compose.lan.yml.
      SCALIX_INSECURE: ${SCALIX_HOST:-true}
    # Compose adds an override's ports to these, and 0.0.0.0 would collide with 127.0.0.1. So there is one.
    ports: ["${SCALIX_HOST:-127.0.0.1}:7450:7450"]
    depends_on:
      depth: {condition: service_healthy}
      backend: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -m, scalix_api.health, "127.0.0.1:7450"]

  depth:
    <<: *service
    command: scalix serve depth --listen 0.0.0.0:7451
    environment:
      <<: *environment
      SCALIX_DEPTH_MODEL: ${SCALIX_DEPTH_MODEL:-builtin}
    volumes: ["model-cache:/var/cache/scalix"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, scalix_api.health, "127.0.0.1:7451"]

  backend:
    <<: *service
    command: scalix serve backend --listen 0.0.0.0:7452 --data /data
    environment: *environment
    volumes: ["maps:/data"]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, scalix_api.health, "127.0.0.1:7452"]

volumes:
  maps:
  model-cache:
