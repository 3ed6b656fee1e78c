#!/bin/sh
# Start the Compose stack's broker, with its passwords hashed and its files readable by it alone.
set -eu
umask 077
cd /mosquitto/data

: > passwords
mosquitto_passwd -b passwords scada "$(cat /run/secrets/scada_password)"
mosquitto_passwd -b passwords wodnik "$(cat /run/secrets/mqtt_password)"
cat ../config/mosquitto.acl > acl
cat ../config/mosquitto.conf > mosquitto.conf
chown mosquitto:mosquitto passwords acl

if [ -f /run/secrets/broker_pem ]; then
    cat /run/secrets/broker_pem > broker.pem
    chown mosquitto:mosquitto broker.pem
    printf '%s\n' 'listener 8883' "certfile $PWD/broker.pem" "keyfile $PWD/broker.pem" >> mosquitto.conf
fi
exec mosquitto -c mosquitto.conf
