"""Alembic migrations. A coordinator runs those that its database lacks when it starts."""
