import asyncio

import pytest
from pandas.testing import assert_frame_equal

from lasrepair.client import AccessError, Credentials, aio
from lasrepair.serving.security import Security, parse_tokens
from tests.client.gated import TOKEN
from tests.client.shipments import SMALL, SMALL_CLEAN, SMALL_ERRORS


def test_concurrent_repairs_equal_the_blocking_clients(shared_server, client):
    async def main():
        async with aio.Client(shared_server) as awaited:
            tables = SMALL, SMALL[["city", "depot", "country"]]
            return await asyncio.gather(*(awaited.repair(t, errors=SMALL_ERRORS) for t in tables))

    first, second = asyncio.run(main())
    assert_frame_equal(first.changes, client.repair(SMALL, errors=SMALL_ERRORS).changes)
    assert_frame_equal(second.table, SMALL_CLEAN[["city", "depot", "country"]])


def test_cancelling_the_task_cancels_the_job(gated):
    async def main():
        async with aio.Client(gated.start().address) as client:
            watching = asyncio.Event()
            task = asyncio.create_task(
                client.repair(SMALL, errors=SMALL_ERRORS, progress=lambda job: watching.set())
            )
            await watching.wait()
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            return await client.watch((await client.list_jobs())[0])

    assert asyncio.run(main()).state == "cancelled"


def test_tls_and_tokens(gated, authority):
    security = Security(*authority.issue("server"), tokens=parse_tokens(f"etl:{TOKEN}"))
    address = gated.start(security=security).address

    async def jobs(token):
        async with aio.Client(address, credentials=Credentials(token=token, ca=authority.ca)) as c:
            return await c.list_jobs()

    assert asyncio.run(jobs(TOKEN)) == []
    with pytest.raises(AccessError):
        asyncio.run(jobs("wrong"))
