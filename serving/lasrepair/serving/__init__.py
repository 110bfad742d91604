"""What the three servers share: start and drain, health, security, status codes and metrics."""
