#!/bin/sh
# Lints the Dockerfile, and validates the Compose file and the manifests against their schemas.
set -eu
cd "$(dirname "$0")"
rendered=$(mktemp -d)
trap 'rm -r "$rendered"' EXIT

hadolint Dockerfile
check-jsonschema --builtin-schema vendor.compose-spec compose.yaml
for variant in base s3 gpu gpu-s3; do
    kubectl kustomize "kubernetes/$variant" > "$rendered/$variant.yaml"
done
kubernetes-validate --strict --quiet "$rendered"/*.yaml
