"""Settings for the tests."""

import gc


def pytest_collection_finish() -> None:
    """Keep the garbage collector away from the libraries and the thousands of collected tests."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
