"""On SQLite, bulk statements pass SQLAlchemy's events by. This lets a fault test stop at them too."""

from unittest.mock import patch

from events.record import bulk


def around_bulk_statements(step):
    """A context in which `step` is called before each statement, and after the last."""
    run = bulk.run

    def stepping(statements):
        for statement in statements:
            step()
            yield statement
        step()

    return patch.object(bulk, "run", lambda connection, statements: run(connection, stepping(statements)))
