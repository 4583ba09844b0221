from tests.fix.conftest import empty_store, further, path
from tests.live.conftest import serve

__all__ = ["empty_store", "further", "path", "serve"]
