#!/bin/sh
# Run once, by the image's first set-up: a login that can read the bucket and do nothing else.
set -eu
influx v1 dbrp create --bucket-id "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
    --db "$DOCKER_INFLUXDB_INIT_BUCKET" --rp autogen --default --org "$DOCKER_INFLUXDB_INIT_ORG"
influx v1 auth create --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
    --username grafana --password "$GRAFANA_INFLUX_PASSWORD" --org "$DOCKER_INFLUXDB_INIT_ORG"
