# Also publishes the tracker on one of this machine's other addresses. That takes a token.
#   docker compose -f docker-compose.yml -f deploy/compose.lan.yml up

services:
  tracker:
    ports: ["${SCALIX_HOST:?give the address of this machine that robots reach}:7450:7450"]
    environment:
      SCALIX_TOKEN: ${SCALIX_TOKEN:?anyone on the network could use the tracker without one}
      SCALIX_INSECURE: "false"
