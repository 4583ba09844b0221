"""On SQLite, bulk statements pass SQLAlchemy's events by. This lets a fault test stop at them too."""

from unittest.mock import patch

from events.record.databases import bulk_insert


def around_bulk_statements(step):
    """A context in which `step` is called before each statement, and after the last."""
    run = bulk_insert.run

    def stepping(statements):
        for statement in statements:
            step()
            yield statement
        step()

    return patch.object(bulk_insert, "run", lambda connection, statements: run(connection, stepping(statements)))
