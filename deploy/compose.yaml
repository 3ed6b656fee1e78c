# The twin, with its broker, its database and Grafana.
#
# 1. Put site.toml and the files that it names in a folder that all users can read. It needs:
#
#        [mqtt]
#        url = "mqtt://mosquitto:1883"
#        username = "wodnik"
#
#        [influx]
#        url = "http://influxdb:8086"
#        org = "wodnik"
#
# 2. Write Grafana's files for the site. Those in ./grafana are for the demo's town.
#
#        wodnik grafana site.toml --out FOLDER
#
# 3. In the environment, or in a file named .env beside this one, set:
#
#        SITE_FOLDER             the folder of step 1
#        GRAFANA_FOLDER          the folder of step 2
#        SCADA_MQTT_PASSWORD     with which the MQTT user "scada" publishes readings
#        WODNIK_MQTT_PASSWORD    with which the twin reads them
#        WODNIK_INFLUX_TOKEN     with which the twin writes to InfluxDB
#        INFLUX_ADMIN_PASSWORD   of the InfluxDB user "admin"; at least 8 characters
#        GRAFANA_ADMIN_PASSWORD  of the Grafana user "admin"
#        GRAFANA_INFLUX_TOKEN    one that can only read, once InfluxDB has made it; until then,
#                                Grafana has the twin's
#        MQTT_ADDRESS            where the broker listens, if the SCADA gateway is on another host
#
# 4. docker compose up --detach
#
# A file named twin.env beside this one can set WODNIK_NOTIFY_<NAME>_URL for notifications. For
# annotations, set WODNIK_GRAFANA_TOKEN there, and url = "http://grafana:3000" under [grafana].
name: wodnik

services:
  twin:
    build: ..
    init: true
    restart: unless-stopped
    stop_grace_period: 1m
    depends_on: [mosquitto, influxdb]
    env_file: [{ path: twin.env, required: false }]
    environment:
      WODNIK_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
      WODNIK_INFLUX_TOKEN_FILE: /run/secrets/influx_token
    secrets: [mqtt_password, influx_token]
    volumes:
      - ${SITE_FOLDER:?name the folder that holds site.toml}:/site:ro
      - twin:/data

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    command:
      - sh
      - -ec
      - |
        umask 077
        cd /mosquitto/data
        printf 'scada:%s\nwodnik:%s\n' "$$(cat /run/secrets/scada_password)" \
          "$$(cat /run/secrets/mqtt_password)" > passwords.new
        mosquitto_passwd -U passwords.new
        mv passwords.new passwords
        cat ../config/mosquitto.acl > acl
        chown mosquitto:mosquitto passwords acl
        exec mosquitto -c ../config/mosquitto.conf
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:1883:1883"]
    secrets: [mqtt_password, scada_password]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto.acl:/mosquitto/config/mosquitto.acl:ro
      - mosquitto:/mosquitto/data

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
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
    restart: unless-stopped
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
  influx_token: { environment: WODNIK_INFLUX_TOKEN }
  influx_admin_password: { environment: INFLUX_ADMIN_PASSWORD }
  grafana_admin_password: { environment: GRAFANA_ADMIN_PASSWORD }

volumes:
  twin:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
