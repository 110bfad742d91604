"""What the coordinator keeps in its database: jobs, their data, and saved models."""
