"""The note of each archived day, for which alone the trigger on `records` gives way. Trading does not need it."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "archived_days",
        Column("day", Text, primary_key=True),
        Column("folder", Text, nullable=False),
        Column("last_at", BigInteger, nullable=False),
        Column("bundle", Text, nullable=False),
        Column("tables", Text, nullable=False),
    )
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP TRIGGER IF EXISTS records_no_delete")
        op.execute(
            "CREATE TRIGGER records_no_delete BEFORE DELETE ON records "
            "WHEN NOT EXISTS (SELECT 1 FROM archived_days JOIN seals USING (day) WHERE day = OLD.day) "
            "BEGIN SELECT RAISE(ABORT, 'records is append-only'); END"
        )
        return
    # The old trigger stays, since dropping it would wait for every reader, and keep the writer waiting too.
    op.execute(
        """
        CREATE OR REPLACE FUNCTION boxreplay_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
        DECLARE is_refused boolean := true;
        BEGIN
            IF TG_TABLE_NAME = 'records' AND TG_OP = 'DELETE' THEN
                IF TG_WHEN = 'BEFORE' THEN RETURN NULL; END IF;
                EXECUTE 'SELECT EXISTS (SELECT day FROM gone EXCEPT SELECT day FROM '
                    || quote_ident(TG_TABLE_SCHEMA) || '.archived_days JOIN '
                    || quote_ident(TG_TABLE_SCHEMA) || '.seals USING (day))' INTO is_refused;
            END IF;
            IF is_refused THEN RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END IF;
            RETURN NULL;
        END $$
        """
    )
    op.execute(
        "CREATE TRIGGER records_archived_only AFTER DELETE ON records REFERENCING OLD TABLE AS gone "
        "FOR EACH STATEMENT EXECUTE FUNCTION boxreplay_refuse()"
    )
    # Every reader of the record looks here, and a role that was granted the earlier tables must go on working.
    op.execute("GRANT SELECT ON archived_days TO PUBLIC")
