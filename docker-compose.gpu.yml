# The depth network on Triton and an NVIDIA GPU. This configuration was parsed, and never run on a GPU.
#   docker compose -f docker-compose.yml -f docker-compose.gpu.yml up

x-confined: &confined
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  repository:
    <<: *confined
    build:
      context: .
      dockerfile: deploy/Dockerfile
    read_only: true
    command: scalix triton /models --device gpu
    environment:
      SCALIX_DEPTH_MODEL: ${SCALIX_DEPTH_MODEL:-builtin}
    volumes: ["model-cache:/var/cache/scalix", "model-repository:/models"]

  triton:
    <<: *confined
    image: nvcr.io/nvidia/tritonserver:26.09-py3
    user: "10001:10001"
    restart: unless-stopped
    command: >-
      tritonserver --model-repository=/models --disable-auto-complete-config
      --grpc-address=0.0.0.0 --grpc-port=8001 --http-address=127.0.0.1 --http-port=8000
      --metrics-address=0.0.0.0 --metrics-port=8002
    environment:
      HOME: /tmp
    shm_size: 1gb
    volumes: ["model-repository:/models:ro"]
    depends_on:
      repository: {condition: service_completed_successfully}
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: 1, capabilities: [gpu]}
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8000/v2/health/ready"]
      interval: 5s
      timeout: 10s
      retries: 3
      start_period: 5m

  depth:
    environment:
      SCALIX_TRITON: triton:8001
    depends_on:
      triton: {condition: service_healthy}

volumes:
  model-repository:
