"""The corrector service: small models that repair cells, and the store that replicas share."""
