#!/bin/sh
# Writes a random value to each secret of compose.yaml that has none yet.
set -eu

dir=$(dirname "$0")/secrets
mkdir -p "$dir"
# Compose mounts a secret with the mode that it has here, and each container runs as a different user.
# So anyone may read the files, and it is the folder that keeps this machine's other users out.
chmod 700 "$dir"

for name in access_token nats_token influxdb_password grafana_password grafana_key; do
	if [ ! -s "$dir/$name" ]; then
		od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"$dir/$name"
		echo "wrote $dir/$name"
	fi
	chmod 644 "$dir/$name"
done
