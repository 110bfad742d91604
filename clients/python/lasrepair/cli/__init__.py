"""The `lasrepair` command, and local mode."""
