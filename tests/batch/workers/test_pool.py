import os
from contextlib import closing

import pytest

from docscan.batch.workers.machine import usable_bytes
from docscan.batch.workers.pool import LocalPool


@pytest.mark.parametrize(("share_of_memory", "workers"), [(0.01, 3), (0.4, 2), (5, 1)])
def test_very_large_pages_get_fewer_workers(share_of_memory, workers):
    with closing(LocalPool(3, timeout=30)) as pool:
        memory = share_of_memory * usable_bytes()
        futures = [pool.submit(os.getpid, source=None, memory=memory) for _ in range(6)]
        for future in futures:
            pool.wait([future])
    assert len({future.result() for future in futures}) == workers
