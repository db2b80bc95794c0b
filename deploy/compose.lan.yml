# Publishes the tracker on $SCALIX_HOST: one address of this machine, or 0.0.0.0 for all. That takes a token.
#   docker compose -f docker-compose.yml -f deploy/compose.lan.yml up

services:
  tracker:
    # The same as in docker-compose.yml, so that Compose merges the two.
    ports: ["${SCALIX_HOST:?give the address of this machine that robots reach}:7450:7450"]
    environment:
      SCALIX_TOKEN: ${SCALIX_TOKEN:?anyone on the network could use the tracker without one}
      SCALIX_INSECURE: "false"
