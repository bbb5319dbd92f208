"""Measure lshdedup, and print each figure beside its target, in Markdown.

Corpora, exact answers and the peers' environment are made on first use, in $CORPORA
(default ~/.cache/lshdedup-corpora). Needs Linux, and lshdedup's `test` extra.
"""

import argparse
import inspect
import signal
import sys
from collections.abc import Callable, Iterable

from benchmarks.cache import CACHE
from benchmarks.figures import Figure, heading
from benchmarks.floor import REFERENCE_SECONDS, slowness
from benchmarks.machine import describe_machine
from benchmarks.measure import FailedError
from benchmarks.suites import (
    auto,
    contained,
    containers,
    data_sets,
    documents,
    families,
    frames,
    linking,
    passages,
    peers,
    pipelines,
    query,
    results,
    scaling,
    speed,
    tidy,
    unattended,
)

Suite = Callable[[], Iterable[Figure]]

TARGETS: dict[str, Suite] = {
    "startup": speed.startup,
    "cores": speed.cores,
    "cold": speed.cold,
    "scripts": speed.scripts,
    "pdfs": speed.pdfs,
    "signatures": speed.signatures,
    "incremental": unattended.incremental,
    "query": query.query,
    "crashes": unattended.crashes,
    "groups": results.groups,
    "decisions": results.decisions,
    "filter": results.filtering,
    "reshaping": data_sets.reshaping,
    "appending": data_sets.appending,
    "containers": containers.containers,
    "frames": frames.frames,
    "report": results.report,
    "review": results.review,
    "passages": passages.passages,
    "leakage": passages.leakage,
    "release": documents.release,
    "sparing": documents.sparing,
    "copies": documents.copies,
    "tidy": tidy.tree,
    "folders": tidy.growth,
    "films": tidy.films,
    "contained": contained.contained,
    "ensemble": contained.ensemble,
    "vectors": families.vectors,
    "embeddings": families.embeddings,
    "fingerprints": families.fingerprints,
    "people": families.people,
    "matching": linking.matching,
    "crowds": linking.crowds,
    "tables": auto.tables,
    "rows": auto.rows,
    "texts": auto.texts,
    "scale": scaling.scale,
    "skew": scaling.skew,
    "cluster": scaling.cluster,
    "client": scaling.client,
}
SETS = {"targets": [*TARGETS], "all": ["peers", "pipelines", *TARGETS]}


def one_of(choices: Iterable[str]) -> Callable[[str], str]:
    def check(name: str) -> str:
        if name not in choices:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(choices)}")
        return name

    return check


def some_of(choices: Iterable[str]) -> Callable[[str], list[str]]:
    return lambda names: list(map(one_of(choices), names.split(",")))


def parse_arguments() -> argparse.Namespace:
    suites = {"peers": peers.compare, "pipelines": pipelines.compare, **TARGETS}
    summaries = {name: inspect.getdoc(suite) for name, suite in suites.items()}
    summaries |= {"targets": "Everything but peers and pipelines.", "all": "Everything."}
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="benchmarks:\n" + "\n".join(f"  {name:14}{summary}" for name, summary in summaries.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    usual = ["peers", "containers", "startup", "scale", "pipelines"]
    add(
        "names",
        nargs="*",
        type=one_of(summaries),
        default=usual,
        metavar="NAME",
        help=f"default: {' '.join(usual)}",
    )
    for flag, choices in (("--peers", peers.PEERS), ("--corpora", peers.SPEEDUPS)):
        add(flag, type=some_of(choices), default=[*choices], metavar="A,B", help=f"of {', '.join(choices)}")
    add(
        "--cap", type=float, default=120, metavar="SECONDS", help="stop a peer after this long (default: 120)"
    )
    add(
        "--records",
        type=int,
        default=pipelines.RECORDS,
        metavar="N",
        help="for pipelines (default: %(default)s)",
    )
    return parser.parse_args()


def print_figures(figures: Iterable[Figure]) -> None:
    print(heading("measure", "measured", "target", "verdict"))
    for figure in figures:
        print(figure)


def main() -> int:
    options = parse_arguments()
    names = dict.fromkeys(name for given in options.names for name in SETS.get(given, [given]))
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that children and scratch folders go too
    CACHE.mkdir(parents=True, exist_ok=True)
    print(describe_machine())
    if names.keys() & TARGETS.keys():
        print(
            f"\n`wc -w` on `kernel` takes {slowness() * REFERENCE_SECONDS:.2f} s here. Time targets are "
            f"set for a machine where it takes {REFERENCE_SECONDS:g} s, and scaled by {slowness():.2f}."
        )
    failures = 0
    for name in names:
        print(f"\n### {name}\n")
        try:
            if name == "peers":
                print_figures(peers.compare(options.corpora, options.peers, options.cap))
            elif name == "pipelines":
                print_figures(pipelines.compare(options.records))
            else:
                print(inspect.getdoc(TARGETS[name]), end="\n\n")
                print_figures(TARGETS[name]())
        except FailedError as error:
            print(Figure("could not finish", str(error), met=False))
            failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
