# Lets gateways on other hosts reach the broker, over TLS alone:
#
#     docker compose --file compose.yaml --file compose.tls.yaml up --detach
services:
  mosquitto:
    ports: ["8883:8883"]
    secrets: [broker_pem]

secrets:
  broker_pem:
    file: ${BROKER_PEM:?name a file with the certificate chain and the key of the broker}
