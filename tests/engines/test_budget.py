import os
import resource

import pytest

from lshdedup.engines.budget import Budget, usable_cores, usual_memory
from lshdedup.request import request_of
from lshdedup.request.settings import MEGABYTE
from tests.support import families_of_texts, run, write_files, write_records

GROUPS = "proc/self/cgroup"
V1 = "4:memory:/docker/x\n3:cpu,cpuacct:/docker/x\n1:name=systemd:/\n"


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)


def machine(root, groups, files):
    files = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    return write_files(root, {GROUPS: groups, **files} if groups else {})


@pytest.mark.parametrize(
    ("groups", "files", "cores", "megabytes"),
    [
        (None, {}, 16, 1024),
        ("0::/\n", {"cpu.max": "max 100000", "memory.max": "max"}, 16, 1024),
        ("0::/\n", {"cpu.max": "250000 100000", "memory.max": 600 * MEGABYTE}, 3, 300),
        ("0::/\n", {"cpu.max": "1000 100000", "memory.max": 100 * MEGABYTE}, 1, 64),
        (
            "0::/pod/box\n",
            {
                "pod/cpu.max": "200000 100000",
                "pod/box/cpu.max": "400000 100000",
                "pod/memory.max": "max",
                "pod/box/memory.max": 512 * MEGABYTE,
                "other/memory.max": 200 * MEGABYTE,
            },
            2,
            256,
        ),
        (  # inside a container, its own group is mounted at the top
            V1,
            {
                "cpu,cpuacct/cpu.cfs_quota_us": 400000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 800 * MEGABYTE,
            },
            4,
            400,
        ),
        (
            V1,
            {
                "cpu,cpuacct/docker/x/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/docker/x/cpu.cfs_period_us": 100000,
                "memory/docker/x/memory.limit_in_bytes": 9223372036854771712,
            },
            16,
            1024,
        ),
    ],
)
def test_a_container_limits_the_defaults(tmp_path, groups, files, cores, megabytes):
    root = machine(tmp_path, groups, files)
    assert (usable_cores(root), usual_memory(root)) == (cores, megabytes * MEGABYTE)


def asking(**options):
    return request_of("find", options)


def test_threads_share_the_memory_and_too_little_means_fewer_of_them(tmp_path):
    for megabytes, jobs in ((1024, 16), (250, 4), (64, 1)):
        budget = Budget.of(asking(memory=megabytes * MEGABYTE), tmp_path)
        assert budget.jobs == jobs
        assert 0 < budget.jobs * budget.thread_memory < megabytes * MEGABYTE


@pytest.mark.parametrize("scheduler", ["local", "tcp://127.0.0.1:1"])
def test_each_worker_has_the_whole_memory_whatever_the_client_has(tmp_path, scheduler):
    alone = Budget.of(asking(jobs=1, memory=300 * MEGABYTE), tmp_path).thread_memory
    for jobs in (None, 1, 64):
        resources = asking(jobs=jobs, memory=300 * MEGABYTE, scheduler=scheduler)
        assert Budget.of(resources, tmp_path) == Budget(jobs or 16, alone)


def test_the_container_of_the_client_limits_only_local_workers(tmp_path):
    def thread_memory(**resources):
        return Budget.of(asking(**resources), root).thread_memory

    root = machine(tmp_path, "0::/\n", {"memory.max": 1600 * MEGABYTE})
    assert thread_memory(jobs=2, scheduler="local") == thread_memory(jobs=1, memory=400 * MEGABYTE)
    assert thread_memory(jobs=2, scheduler="far:1") == thread_memory(jobs=1, memory=1024 * MEGABYTE)


def test_a_scratch_disk_without_room_names_the_flag(here):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    write_records(here / "in.jsonl", families_of_texts(200))
    done = run("groups", "in.jsonl", "--scratch", "small", expect=1, preexec_fn=limit_files)
    assert "--scratch" in done.stderr and str(here / "small") in done.stderr
    assert os.listdir("small") == []
