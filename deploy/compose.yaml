# The twin, with its broker, its database and Grafana. docs/deploy.md has the steps.
name: wodnik

# A secret that is unset or empty stops everything here, so no server falls back on its default.
x-required:
  - ${SCADA_MQTT_PASSWORD:?with which the MQTT user scada publishes readings}
  - ${WODNIK_MQTT_PASSWORD:?with which the twin reads them}
  - ${WODNIK_WEB_USERS:?a line of name, role and password for each user of the console}
  - ${WODNIK_INFLUX_TOKEN:?with which the twin writes to InfluxDB}
  - ${INFLUX_ADMIN_PASSWORD:?of the InfluxDB user admin, at least 8 characters}
  - ${GRAFANA_ADMIN_PASSWORD:?of the Grafana user admin}

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }  # the default driver keeps a log for ever

services:
  twin:
    build: ..
    init: true
    cap_drop: [ALL]
    <<: *service
    stop_grace_period: 1m
    depends_on: [mosquitto, influxdb]
    env_file: [{ path: twin.env, required: false }]
    environment:
      WODNIK_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
      WODNIK_INFLUX_TOKEN_FILE: /run/secrets/influx_token
      WODNIK_WEB_USERS_FILE: /run/secrets/web_users
    secrets: [mqtt_password, influx_token, web_users]
    ports: ["${WEB_ADDRESS:-127.0.0.1}:8080:8080"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen("http://127.0.0.1:8080/readyz", timeout=5)
      interval: 1m
      start_period: 15m
    volumes:
      - ${SITE_FOLDER:?name the folder that holds site.toml}:/site:ro
      - twin:/data

  mosquitto:
    image: eclipse-mosquitto:2.0
    <<: *service
    command: [sh, /mosquitto/config/start.sh]
    ports: ["127.0.0.1:1883:1883"]
    secrets: [mqtt_password, scada_password]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto.acl:/mosquitto/config/mosquitto.acl:ro
      - ./mosquitto-start.sh:/mosquitto/config/start.sh:ro
      - mosquitto:/mosquitto/data

  influxdb:
    image: influxdb:2.7
    <<: *service
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: wodnik
      DOCKER_INFLUXDB_INIT_BUCKET: wodnik
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /run/secrets/influx_admin_password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /run/secrets/influx_token
    ports: ["127.0.0.1:8086:8086"]
    secrets: [influx_admin_password, influx_token]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    image: grafana/grafana:12.2.0
    <<: *service
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_admin_password
      WODNIK_INFLUX_TOKEN: ${GRAFANA_INFLUX_TOKEN:-${WODNIK_INFLUX_TOKEN}}
    ports: ["127.0.0.1:3000:3000"]
    secrets: [grafana_admin_password]
    volumes:
      - ${GRAFANA_FOLDER:-./grafana}:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana

secrets:
  scada_password: { environment: SCADA_MQTT_PASSWORD }
  mqtt_password: { environment: WODNIK_MQTT_PASSWORD }
  web_users: { environment: WODNIK_WEB_USERS }
  influx_token: { environment: WODNIK_INFLUX_TOKEN }
  influx_admin_password: { environment: INFLUX_ADMIN_PASSWORD }
  grafana_admin_password: { environment: GRAFANA_ADMIN_PASSWORD }

volumes:
  twin:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
