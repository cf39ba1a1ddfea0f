#!/bin/sh
# The logins are made anew at each start, so that .env is the one place that holds them.
set -eu
: "${MQTT_BENCH_PASSWORD:?set it in .env}" "${MQTT_VIEWER_PASSWORD:?set it in .env}"
umask 077
: > /mosquitto/data/passwords
mosquitto_passwd -b /mosquitto/data/passwords bench "$MQTT_BENCH_PASSWORD"
mosquitto_passwd -b /mosquitto/data/passwords viewer "$MQTT_VIEWER_PASSWORD"
# Mosquitto wants this file to be its own, and private.
cat /mosquitto/config/acl > /mosquitto/data/acl
exec mosquitto -c /mosquitto/config/mosquitto.conf
