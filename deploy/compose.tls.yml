# TLS between robots and the tracker. The folder $SCALIX_TLS_DIR holds ca.pem, cert.pem and key.pem, which
# user 10001 must be able to read. The certificate also names 127.0.0.1, for the health check.
#   docker compose -f docker-compose.yml -f deploy/compose.lan.yml -f deploy/compose.tls.yml up

services:
  tracker:
    environment:
      SCALIX_TLS_CERT: /tls/cert.pem
      SCALIX_TLS_KEY: /tls/key.pem
    volumes: ["${SCALIX_TLS_DIR:?give the full path of the folder with the certificate}:/tls:ro"]
    healthcheck:
      test: [CMD, env, SCALIX_TLS_CA=/tls/ca.pem, python, -m, scalix_api.health, "127.0.0.1:7450"]
