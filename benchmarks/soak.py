"""Many small jobs from many clients, through real processes on loopback.

    python -m benchmarks.soak [--jobs 200] [--clients 16] [--database URL]

Each client has a token of its own, and each job's values carry the job's number. A job is faulty
if it fails, misses a repair or shows another's text, or if its client can see another's job.
"""

import argparse
import secrets
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import psutil

from benchmarks.harness.api import Api, model_files, written
from benchmarks.harness.processes import Servers, wait_until
from benchmarks.harness.tables import shops
from lasrepair.v1.channels import Credentials, open_channel


@dataclass
class Soak:
    faults: list[str] = field(default_factory=list)
    resident_mb: list[list[float]] = field(default_factory=list)
    """After each job: the coordinator's, the instructor's, and each corrector's."""
    seconds: float = 0


def soak(servers: Servers, jobs: int, clients: int, *flags: str) -> Soak:
    tokens = [secrets.token_hex(16) for _ in range(clients)]
    tokens_file = servers.folder / "tokens"
    tokens_file.write_text("".join(f"client{n}:{token}\n" for n, token in enumerate(tokens)))
    coordinator, instructor, correctors = servers.start_three(
        "--tokens-file", tokens_file, *flags, replicas=2
    )
    processes = [psutil.Process(s.process.pid) for s in (coordinator, instructor, *correctors)]
    address, outcome = coordinator.address, Soak()

    def client(number: int) -> None:
        with open_channel(address, Credentials(token=tokens[number])) as channel:
            api, mine = Api(channel), set()
            for job in range(number, jobs, clients):
                tag = f"<{job}>"
                table, truth = shops(seed=job, tag=tag)
                mine.add(job_id := api.submit(table, request_id=str(job // clients)))
                if (error := api.wait(job_id).error).code:
                    outcome.faults.append(f"job {job} failed: {error.message}")
                    continue
                result = api.result(job_id, include_table=True)
                if written(result.changes) != truth:
                    outcome.faults.append(f"job {job} has wrong repairs")
                if not all(cell.startswith(tag) for row in result.rows for cell in row):
                    outcome.faults.append(f"job {job} holds another's text")
                if {each.id for each in api.call("ListJobs", page_size=1000).jobs} != mine:
                    outcome.faults.append(f"client {number} lists other jobs than its own")
                outcome.resident_mb.append([p.memory_info().rss / 1e6 for p in processes])

    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(client, range(clients)))
    outcome.seconds = time.perf_counter() - started
    wait_until(lambda: not model_files(servers.data_dir / "models"))
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--database", help="a postgresql:// URL, in place of SQLite")
    args = parser.parse_args()
    flags = ["--database", args.database] if args.database else []
    with tempfile.TemporaryDirectory() as folder, Servers(folder) as servers:
        outcome = soak(servers, args.jobs, args.clients, *flags)
    print(f"{args.jobs} jobs in {outcome.seconds:.0f} s, {len(outcome.faults)} faults\n")
    print("| Resident MB after | coordinator | instructor | corrector 1 | corrector 2 |")
    print("| --- " * 5 + "|")
    for quarter in range(1, 5):
        done = -(-len(outcome.resident_mb) * quarter // 4)
        print(
            f"| {done} jobs |", " | ".join(f"{mb:.0f}" for mb in outcome.resident_mb[done - 1]), "|"
        )
    if outcome.faults:
        raise SystemExit("\n".join(outcome.faults))


if __name__ == "__main__":
    main()
