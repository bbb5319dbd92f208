"""Start-up, use of cores, and the speed of particular inputs and kernels."""

import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.cache import scratch
from benchmarks.corpora import debian, derived
from benchmarks.corpora.scripts import FILES, SCRIPTS, prose
from benchmarks.environment import program
from benchmarks.figures import Figure, at_least, at_most, exactly, in_time, shown
from benchmarks.floor import evict, over_all_cores
from benchmarks.measure import CORES, FailedError, Run, in_turns, median, on_cores, run
from benchmarks.product import LSHDEDUP, SAMPLE_CORPUS, count_lines, lshdedup, prepare, source, timed
from benchmarks.texts import files_in

SIGNING_PEERS = ("rensa", "FastSketchLSH")
SKETCHES = ("classic", "one-permutation")


def startup() -> Iterator[Figure]:
    """What the smallest jobs take, and the one-time compilation."""
    yield in_time("`--help`", median(lambda: lshdedup("--help"), 5).seconds, 0.2)
    with scratch() as folder:
        find, empty_cache = [*LSHDEDUP, "find", SAMPLE_CORPUS], {"NUMBA_CACHE_DIR": str(folder)}
        first = run(find, env=empty_cache)
        libraries = partial(run, [sys.executable, "-c", "import numpy, pyarrow.parquet"])
        warm, imports = in_turns(partial(run, find, env=empty_cache), libraries, repeats=15)
    yield in_time("`find sample_corpus`", warm, 2)
    yield at_most("the same, against importing NumPy and `pyarrow.parquet`", warm / imports, 2, "times")
    yield in_time("the same on the first run, which compiles", first.seconds, 5)


def cores() -> Iterator[Figure]:
    """`find` on `kernel`, confined to one core and to two. Medians of three."""
    if len(CORES) < 2:
        raise FailedError("this needs two cores")
    corpus = debian.kernel()
    prepare("find", corpus)

    def seconds_on(count: int) -> float:
        return median(
            lambda: run([*on_cores(count), *LSHDEDUP, "find", *source(corpus), "--jobs", count])
        ).seconds

    yield shown("one core", one := seconds_on(1), "s")
    yield shown("two cores", two := seconds_on(2), "s")
    yield at_least("speed of two against one", one / two, 1.7, "times")


def cold() -> Iterator[Figure]:
    """`kernel` from the disk instead of the page cache, as a nightly run meets it. Medians of three."""
    corpus = debian.kernel()
    prepare("find", corpus)

    def from_disk(job: Callable[[], Run]) -> Run:
        evict(corpus)
        return job()

    for tool, job in {
        "lshdedup": lambda: lshdedup("find", *source(corpus)),
        "`wc -w`": lambda: over_all_cores("wc -w", corpus),
    }.items():
        yield shown(tool, median(partial(from_disk, job)).seconds, "s")


def scripts() -> Iterator[Figure]:
    """`find` on 200 MB of generated prose in each script, less the time for two of its files."""
    speeds = {}
    for name in SCRIPTS:
        corpus = prose(name)
        files = files_in(corpus)
        with scratch() as folder:
            pair = folder / "pair"
            pair.mkdir()
            for path in files[-2:]:
                shutil.copy(path, pair)
            start_up = timed("find", pair, repeats=3)
            whole = timed("find", corpus, output=folder / "pairs.jsonl", repeats=3)
            pairs = count_lines(folder / "pairs.jsonl")
        if whole.seconds <= start_up.seconds:
            raise FailedError("the machine is too busy to tell the work from the start-up")
        speeds[name] = sum(path.stat().st_size for path in files) / 1e6 / (whole.seconds - start_up.seconds)
        yield shown(f"{name}: speed", speeds[name], "MB/s")
        yield exactly(f"{name}: pairs", pairs, FILES // 100)
        if name != "ascii":
            yield at_least(
                f"{name}: share of the ASCII speed", 100 * speeds[name] / speeds["ascii"], 33.4, "%"
            )


def pdfs() -> Iterator[Figure]:
    """`find` on 400 PDFs of 30 pages, against only extracting their text. Medians of three."""
    corpus = derived.pdfs()
    bare, ours = in_turns(
        lambda: run(program("pdf_text", corpus, python=sys.executable)),
        lambda: lshdedup("find", corpus, "--strict"),
        repeats=3,
    )
    yield shown("bare pypdfium2", bare, "s")
    yield shown("lshdedup", ours, "s")
    yield at_most("time against bare pypdfium2", ours / bare, 1.3, "times")


def nanoseconds_to_sign(signer: str, shape: str) -> float:
    command = program("sign", signer, shape, python=sys.executable if signer in SKETCHES else None)
    with scratch() as folder:
        run([*on_cores(1), *command], folder / "time", {"RAYON_NUM_THREADS": "1"})
        return float((folder / "time").read_text())


def signatures() -> Iterator[Figure]:
    """128 hashes from hashed shingles, on one thread: long documents (1,500 shingles) and short (50)."""
    for shape in ("long", "short"):
        times = {}
        for signer in (*SIGNING_PEERS, *SKETCHES):
            times[signer] = nanoseconds_to_sign(signer, shape)
            tool = f"lshdedup, {signer}" if signer in SKETCHES else signer
            yield shown(f"{shape}: {tool}", times[signer], "ns a shingle")
        best = min(times[peer] for peer in SIGNING_PEERS)
        for sketch in SKETCHES:
            yield at_least(f"{shape}: {sketch} against the faster peer", best / times[sketch], 1, "times")
