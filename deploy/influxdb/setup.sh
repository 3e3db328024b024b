#!/bin/bash
# InfluxDB's image runs this once, after it has made the organisation and the bucket.
set -euo pipefail

bucket=$DOCKER_INFLUXDB_INIT_BUCKET_ID

# History is decades old, so nothing may expire. Shards of ten years take it many times faster than weekly ones.
influx bucket update --id "$bucket" --retention 0 --shard-group-duration 520w

# InfluxQL knows databases, not buckets.
influx v1 dbrp create --bucket-id "$bucket" --db "$DOCKER_INFLUXDB_INIT_BUCKET" --rp forever --default

# grant NAME PERMISSION... leaves a token in the volume that only that service mounts.
grant() {
	local file=/etc/influxdb2/tokens/$1/token
	influx auth create --user "$DOCKER_INFLUXDB_INIT_USERNAME" --description "$1" "${@:2}" --json |
		sed -n 's/.*"token": *"\([^"]*\)".*/\1/p' >"$file"
	test -s "$file"
	chmod 644 "$file"
}

grant monitor --read-bucket "$bucket" --write-bucket "$bucket"
# Any viewer in Grafana can send a query of their own, so its token must not be able to write or delete.
grant grafana --read-bucket "$bucket"
