"""A real scheduler and two worker processes, all on loopback."""

import io
import json
import operator
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client

import lshdedup
from lshdedup import (
    Index,
    LshdedupError,
    Observer,
    Search,
    __version__,
    decontaminate,
    find_groups,
    find_pairs,
    find_passages,
    split,
    strip,
)
from lshdedup.engines import start_engine
from lshdedup.stages.screening import skimming
from lshdedup.workspace import Workspace
from tests.linking import RECIPE, two_tables
from tests.support import COMMAND, SAMPLES, families_of_texts, run, write_files, write_records

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
AT_REST = {  # or each process would watch itself a hundred times a second
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "10s",
}
SMALL = "64MB"  # so that the records are cut into several tasks
KILLED_CLIENT = """
import os, sys, lshdedup

class Killer(lshdedup.Observer):
    tasks = 0
    def advance(self, amount):
        self.tasks += 1
        if self.tasks == 3:
            os.kill(os.getpid(), 9)

lshdedup.find_pairs(sys.argv[1], index="index", scheduler=sys.argv[2], memory="64MB", observer=Killer())
"""


def wait_until(is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def dask_process(kind, folder, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *arguments]
    command += ["--scheduler-file", "scheduler.json"]
    environment = {**os.environ, **AT_REST, "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def started_cluster(folder):
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask_process("scheduler", folder, "--port", "0"))
        workers = [
            stack.enter_context(dask_process("worker", folder, "--no-nanny", "--nthreads", "1"))
            for _ in range(2)
        ]
        client = Client(scheduler_file=str(folder / "scheduler.json"), timeout=120, set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        address = client.scheduler.address
        yield SimpleNamespace(address=address, client=client, scheduler=scheduler, workers=workers)


@pytest.fixture(scope="module")
def running():
    with ExitStack() as stack:
        yield SimpleNamespace(stack=stack, cluster=None)


@pytest.fixture
def cluster(running, tmp_path_factory):
    """Slow to start, so it is used again unless a test has killed a part of it."""
    old = running.cluster
    if not old or any(process.poll() is not None for process in (old.scheduler, *old.workers)):
        running.stack.close()
        running.cluster = running.stack.enter_context(started_cluster(tmp_path_factory.mktemp("cluster")))
    return running.cluster


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Six megabytes of records with one bad line, a PDF, and a page with the same text."""
    folder = tmp_path_factory.mktemp("corpus")
    with write_records(folder / "records.jsonl", families_of_texts(500, words=400)).open("a") as file:
        file.write("not json\n")
    for name in ("flood-plan.pdf", "flood-plan.html"):
        shutil.copy(SAMPLES / "reports" / name, folder)
    return folder


class AtFirstResult(Observer):
    def __init__(self, act):
        self.acts = [act]

    def advance(self, amount):
        if self.acts:
            self.acts.pop()()


def test_the_output_is_that_of_the_local_engine(cluster, corpus):
    def tasks_read():
        logs = cluster.client.run(lambda dask_worker: str(dask_worker.state.log))
        return sum("make_parts" in log for log in logs.values())

    local = run("find", corpus, "--quiet")
    remote = run("find", corpus, "--quiet", "--scheduler", cluster.address, "--memory", SMALL)
    assert (remote.stdout, remote.stderr) == (local.stdout, local.stderr)
    assert len(local.lines) > 2000 and "flood-plan.pdf" in local.stdout
    assert "records.jsonl:2001" in local.stderr
    assert tasks_read() == 2


def test_so_are_candidates_and_groups(cluster, corpus, here):
    def results(folder, **options):
        with Index(folder, **options) as index:
            index.shingle(corpus)
            index.minhash()
            candidates = [row for batch in index.band() for row in batch.to_pylist()]
        return candidates, find_groups(index=folder, keep="longest", **options)

    candidates, groups = results("local")
    assert len(candidates) > 2000 and len(groups) == 501
    assert results("remote", scheduler=cluster.address, memory=SMALL) == (candidates, groups)


def test_so_are_contained_pairs_and_groups_with_a_template_ignored(cluster, corpus, here):
    (here / "template").write_text(families_of_texts(1, words=400)["d0-0"])
    options = {"contained": True, "ignore": "template"}
    local = find_pairs(corpus, **options), find_groups(corpus, **options)
    assert len(local[0]) > 2000 and len(local[1]) == 500
    options |= {"scheduler": cluster.address, "memory": SMALL}
    assert (find_pairs(corpus, **options), find_groups(corpus, **options)) == local


def test_so_are_the_pairs_of_screened_files(cluster, here, monkeypatch):
    monkeypatch.setattr(skimming, "LEAST_BYTES", 0)
    write_files(here / "docs", families_of_texts(8, words=1000))
    remote = lshdedup.find_pairs("docs", scheduler=cluster.address)
    assert remote and remote == lshdedup.find_pairs("docs", index="kept")


def test_so_are_weighted_best_matches(cluster, here):
    left, right = two_tables(300)
    options = {"against": write_records(here / "right.jsonl", right), **RECIPE}
    local = find_pairs(left, **options)
    assert local[-1].similarity < 0.2
    assert find_pairs(left, scheduler=cluster.address, memory=SMALL, **options) == local


def test_so_are_passages_and_leaks(cluster, corpus, here):
    texts = [
        json.loads(line)["text"] for line in (corpus / "records.jsonl").read_text().splitlines()[:2000:500]
    ]
    write_records(here / "test.jsonl", dict(zip("abc", texts[1:], strict=True)))
    (here / "template").write_text(texts[0])

    def results(**options):
        out, source = io.BytesIO(), corpus / "records.jsonl"
        log = decontaminate(source, out, against="test.jsonl", passages=13, **options)
        return find_passages(corpus, ignore="template", **options), log, out.getvalue()

    local = results()
    assert len(local[0]) > 2000 and len(local[1]) == 12
    assert results(scheduler=cluster.address, memory=SMALL) == local


def test_so_are_filtered_shards_annotations_and_the_report(cluster, here):
    texts = [
        (id, f"{text}\nall rights are reserved here")
        for id, text in families_of_texts(150, words=400).items()
    ]
    (here / "shards").mkdir()
    for shard in range(3):
        write_records(here / f"shards/{shard}.jsonl", dict(texts[shard::3]))

    def results(name, **options):
        with Search("shards", linkage="connected", **options) as search:
            removed = sum(map(len, search.filter(f"{name}-clean")))
            search.annotate(f"{name}-marked")
            split("shards", f"{name}-parts", into="a=0.5,b=0.5", **options)
            assert strip("shards", f"{name}-stripped", common=2, **options)
            written = [path.read_bytes() for path in sorted(here.glob(f"{name}-*/**/*.jsonl"))]
            return removed, written, search.report()

    removed, written, page = results("local")
    assert removed > 150 and len(written) == 15
    assert results("remote", scheduler=cluster.address, memory=SMALL) == (removed, written, page)
    logs = "".join(cluster.client.run(lambda dask_worker: str(dask_worker.state.log)).values())
    assert all(task in logs for task in ("score_ahead", "write_copies", "pack_each"))


@pytest.mark.filterwarnings("error:Sending large graph")
def test_much_can_be_shared_without_a_warning_from_dask(cluster, here):
    shared = random.Random(0).randbytes(12 << 20)
    with start_engine(cluster.address, 1, Workspace(str(here), 0), None) as engine:
        ends = engine.map(operator.getitem, engine.share(shared), [slice(9), slice(-9, None)])
        assert list(ends) == [shared[:9], shared[-9:]]


def test_a_killed_client_resumes(cluster, corpus, here):
    source = corpus / "records.jsonl"
    killed = subprocess.run([sys.executable, "-c", KILLED_CLIENT, source, cluster.address], timeout=240)
    assert killed.returncode == -signal.SIGKILL
    with Search(source, index="index", scheduler=cluster.address, memory=SMALL) as search:
        assert list(search.pairs()) == find_pairs(source)
        assert 0 < search.summary().documents_read < 2000


def test_a_worker_with_another_version(cluster, corpus):
    def claim(version):
        worker = min(cluster.client.nthreads())
        cluster.client.run(
            exec, f"import lshdedup.version as v; v.__version__ = {version!r}", workers=[worker]
        )

    claim("0.0.0")
    try:
        with pytest.raises(LshdedupError, match=r"has lshdedup 0\.0\.0\. Install"):
            find_pairs(corpus, scheduler=cluster.address)
    finally:
        claim(__version__)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_an_index_that_workers_cannot_see(cluster, corpus, here):
    private = "/proc/self/cwd/index"  # another place for each process
    with pytest.raises(LshdedupError, match=f"cannot see or write {private}"):
        find_pairs(corpus, index=private, scheduler=cluster.address)


def test_a_killed_worker_costs_a_retry_and_a_killed_scheduler_is_a_clear_error(cluster, corpus):
    killer = AtFirstResult(cluster.workers[0].kill)
    assert find_pairs(corpus, scheduler=cluster.address, memory=SMALL, observer=killer) == find_pairs(corpus)
    assert cluster.workers[0].wait() == -signal.SIGKILL

    cluster.client.close()
    killer = AtFirstResult(cluster.scheduler.kill)
    with pytest.raises(LshdedupError, match="connection to the scheduler was lost"):
        find_pairs(corpus, scheduler=cluster.address, memory=SMALL, observer=killer)


@pytest.mark.parametrize("scheme", ["tcp", "tls"])  # the latter fails sooner, for want of certificates
def test_a_scheduler_that_cannot_be_reached(corpus, scheme):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{reserved.getsockname()[1]}"
        [line] = run("find", corpus, "--scheduler", address, expect=1).stderr.splitlines()
    assert line.startswith(f"Error: cannot reach a Dask scheduler at {address}")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_local_cluster_is_private_and_quiet_and_leaves_nothing(here, is_interrupted):
    command = [*COMMAND, "find", "-", "--scheduler", "local", "--jobs", "1", "--scratch", "scratch"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes, text=True, start_new_session=True) as process:
        # More than a pipe holds, so this returns only once the cluster is up and the input is being read.
        process.stdin.write('{"text": "same"}\n' * 2 + "\n" * (1 << 21))
        process.stdin.flush()
        client = psutil.Process(process.pid)
        family = [client, *client.children(recursive=True)]
        sockets = [connection for each in family for connection in each.net_connections()]
        if is_interrupted:
            os.killpg(process.pid, signal.SIGINT)
        stdout, stderr = process.communicate(timeout=240)
    assert len(family) > 1 and {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    if is_interrupted:
        assert (process.returncode, stdout, stderr) == (130, "", "")
    else:
        assert (process.returncode, stdout) == (0, '{"a": "-:1", "b": "-:2", "similarity": 1.000000}\n')
        assert {line.split()[0] for line in stderr.splitlines()} <= {"Read", "Plan:", "Found", "Hint:"}
    wait_until(lambda: all(map(has_ended, family)))
    assert os.listdir("scratch") == []


def test_a_local_cluster_encrypts_if_dask_is_told_to():
    required = os.environ | {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    assert len(run("find", SAMPLES / "news", "--scheduler", "local", "--jobs", "1", env=required).lines) == 3
