"""Jobs, saved models, their chunks, and deletions owed to the correctors' store."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("request_digest", sa.String(64)),
        sa.Column("upload_digest", sa.String(64), nullable=False),
        sa.Column("task", sa.Text, nullable=False),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Integer, nullable=False),
        sa.Column("stage", sa.Text, nullable=False),
        sa.Column("iteration", sa.Integer, nullable=False),
        sa.Column("fraction_done", sa.Double, nullable=False),
        sa.Column("error_code", sa.Integer),
        sa.Column("error_message", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("ended_at", sa.Double),
        sa.Column("lease_token", sa.String(32)),
        sa.Column("lease_expires_at", sa.Double),
        sa.Column("lapses", sa.Integer, nullable=False),
    )
    op.create_index("jobs_by_request", "jobs", ["owner", "request_digest"], unique=True)
    op.create_index("jobs_by_owner", "jobs", ["owner", "created_at"])
    op.create_index("jobs_by_state", "jobs", ["state", "created_at"])
    op.create_index("jobs_by_end", "jobs", ["ended_at"])
    op.create_table(
        "saved_models",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("description", sa.LargeBinary),
        sa.Column("corrector_model", sa.Text, nullable=False),
        sa.Column("job_id", sa.String(32), nullable=False),
    )
    op.create_index(
        "saved_models_by_name", "saved_models", ["owner", "name", "version"], unique=True
    )
    op.create_table(
        "chunks",
        sa.Column("holder", sa.String(32), primary_key=True),
        sa.Column("blob", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "model_deletions",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("job_id", sa.String(32), nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
    )
