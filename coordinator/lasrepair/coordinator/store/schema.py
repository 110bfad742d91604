"""The tables as they are today. A change here needs a migration, and a new `REVISION`.

Times are seconds since the epoch, by the coordinators' clocks.
"""

import sqlalchemy as sa

REVISION = "1"

metadata = sa.MetaData()

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("request_digest", sa.String(64)),
    sa.Column("upload_digest", sa.String(64), nullable=False),
    sa.Column("task", sa.Text, nullable=False),
    sa.Column("row_count", sa.BigInteger, nullable=False),
    # A `JobState`.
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
    # Leases that ran out since the last checkpoint.
    sa.Column("lapses", sa.Integer, nullable=False),
    sa.Index("jobs_by_request", "owner", "request_digest", unique=True),
    sa.Index("jobs_by_owner", "owner", "created_at"),
    sa.Index("jobs_by_state", "state", "created_at"),
    sa.Index("jobs_by_end", "ended_at"),
)

# A deleted version keeps its row, without `description`, so that its number is never reused.
saved_models = sa.Table(
    "saved_models",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("version", sa.BigInteger, nullable=False),
    # A `SavedModel` message.
    sa.Column("description", sa.LargeBinary),
    sa.Column("corrector_model", sa.Text, nullable=False),
    # What the corrector's model was trained or imported under.
    sa.Column("job_id", sa.String(32), nullable=False),
    sa.Index("saved_models_by_name", "owner", "name", "version", unique=True),
)

# `holder` is the id of a job or of a saved model.
chunks = sa.Table(
    "chunks",
    metadata,
    sa.Column("holder", sa.String(32), primary_key=True),
    sa.Column("blob", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)

model_deletions = sa.Table(
    "model_deletions",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("job_id", sa.String(32), nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
)
