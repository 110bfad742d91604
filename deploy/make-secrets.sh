#!/bin/sh
# Makes a new FOLDER with the certificates and tokens that Compose and Kubernetes need.
# Each NAME is one more host name by which users reach the coordinator.
set -eu
folder=${1:?usage: make-secrets.sh FOLDER [NAME...]}
shift
mkdir -m 700 "$folder"
cd "$folder"

certificate() {
    stem=$1
    shift
    log=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 \
        -subj "/CN=lasrepair-$stem" -keyout "$stem.key" -out "$stem.crt" "$@" 2>&1) ||
        { echo "$log" >&2; exit 1; }
}

certificate ca
for service in instructor corrector coordinator; do
    names="DNS:$service,DNS:$service.lasrepair,DNS:$service.lasrepair.svc,DNS:localhost,IP:127.0.0.1"
    if [ $service = coordinator ]; then
        for name in "$@"; do names="$names,DNS:$name"; done
    fi
    certificate $service -CA ca.crt -CAkey ca.key \
        -addext "subjectAltName=$names" -addext basicConstraints=critical,CA:FALSE
done
# With the authority's key gone, it can vouch for nothing else.
rm ca.key

openssl rand -hex 24 > user.token
openssl rand -hex 24 > coordinator.token
echo "user:$(cat user.token)" > users.txt
echo "coordinator:$(cat coordinator.token)" > services.txt
# Compose mounts each file with its mode, for another user to read. The folder keeps them private.
chmod 644 ./*
