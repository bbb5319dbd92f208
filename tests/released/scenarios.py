"""The commands whose results are recorded. Tables and messages are for people, and free to change."""

REVIEWS = "examples/reviews.jsonl"
VECTORS = "examples/embeddings.jsonl --vector-field vector"
NEWS = "sample_corpus/news"
ESSAYS = "examples/essays --against examples/sources"
CUSTOMERS = "--text-field name --text-field street --shingle char:3 -t 0.6"
CATALOGUES = (
    "examples/catalogues/shop.csv --against examples/catalogues/supplier.csv --text-field name "
    "--against-text-field title --against-id-field sku --shingle char:3"
)

# What the release leaves on disk for later versions to use.
STORED = [
    "find sample_corpus --index files.idx --new",
    f"find - --index records.idx --new < {REVIEWS}",
    "update examples/products.txt --as lines --shingle char:3 -t 0.3 --index phrases.idx",
    f"update {VECTORS} --metric cosine -t 0.9 --index vectors.idx",
    "update examples/catalogues/shop.csv --text-field name --shingle char:3 --index shop.idx",
    "groups sample_corpus -o groups.jsonl",
    "groups tidied -o tidied.jsonl",
    "quarantine tidied.jsonl --to tidied-aside",
]

# Each scenario starts from a fresh copy of the samples and of what was stored.
SCENARIOS = {
    "pairs": [
        "find sample_corpus --stats stats.json",
        "find sample_corpus -t 0.3 --shingle word:3 --format csv",
        f"find {NEWS} -o pairs.parquet",
        "find examples/essays --against examples/sources --shingle word:3 -t 0.3",
        "find examples/signups.csv --against examples/customers.csv --text-field name --shingle char:3",
    ],
    "exit codes": [
        f"find {NEWS} --fail-if-found",
        "find sample_corpus/letters --fail-if-found --strict",
        f"find {NEWS} --max-size 100 --strict",
        "find nowhere",
        f"find {NEWS} -t 2",
        f"find {NEWS} --no-such-flag",
    ],
    "other measures": [
        "find examples/baskets.jsonl --set-field items -t 0.7",
        f"find {VECTORS} --metric cosine -t 0.9",
        f"find {VECTORS} --metric euclidean --max-distance 0.5",
        "find examples/fingerprints.jsonl --text-field hash --metric hamming --hex --max-distance 3",
    ],
    "groups": [
        "groups sample_corpus -t 0.6 --keep longest",
        "groups sample_corpus -t 0.6 --linkage connected --format csv",
        f"groups {NEWS} --prefer footbridge.txt -o groups.parquet",
        f"report {NEWS} -o report.html",
    ],
    "filter": [
        f"filter {REVIEWS} --keep-by stars -o - --removed removed.jsonl",
        f"filter {NEWS} -o clean --removed removed.csv",
    ],
    "compare and tune": [
        f"compare {NEWS}/footbridge.txt {NEWS}/footbridge-corrected.txt",
        "tune -t 0.7",
        f"tune {NEWS}",
    ],
    "how documents differ": [
        "find sample_corpus --same bytes",
        "groups sample_corpus --same text",
        "find sample_corpus -t 0.6 --same numbers",
        "compare --text 'The year ended at -1217.93' 'The year ended at 1217.93'",
    ],
    "parts of documents": [
        "find sample_corpus/articles --contained",
        "groups sample_corpus/articles --contained",
        f"find sample_corpus --ignore {NEWS}/footbridge.txt",
        f"passages {ESSAYS}",
        "passages examples/homework/answers --ignore examples/homework/question.txt --format csv",
        "filter examples/leakage/train.jsonl --against examples/leakage/test.jsonl --passages 13 "
        "-o clean.jsonl --removed leaks.csv",
    ],
    "tables": [
        f"find {CATALOGUES} -t 0.1 --weights rarity --best",
        f"find examples/customers.xlsx {CUSTOMERS} --show name",
        f"annotate examples/customers.csv {CUSTOMERS} -o marked.csv",
        f"annotate {REVIEWS} -o marked.jsonl",
        "filter examples/chats.jsonl --text-field messages -o clean.jsonl --removed removed.csv",
    ],
    "what is read": [
        "text sample_corpus/reports/flood-plan.docx",
        f"find {NEWS} --extract-with '*.txt=tr -d 0-9'",
    ],
    "stages": [
        f"shingle {NEWS} --index news.idx",
        "minhash --index news.idx",
        "band --index news.idx -o candidates.jsonl",
        "verify --index news.idx < candidates.jsonl",
        "info --index news.idx",
        f"forget {NEWS}/footbridge.txt --index news.idx",
        "find --index news.idx",
    ],
    "only what is new": [
        f"find {NEWS} --index news.idx --new",
        f"find {NEWS} --index news.idx --new",
        f"find {NEWS} --index news.idx",
    ],
    "a stored index of files": [
        "find --index files.idx",
        "band --index files.idx",
        f"query --index files.idx {NEWS}/footbridge.txt",
        "groups --index files.idx --format csv",
        "find --index files.idx --new",
    ],
    "stored indexes of records": [
        f"find - --index records.idx --new < {REVIEWS}",
        f"find - --index records.idx < {REVIEWS}",
        "query --index phrases.idx --text 'nkie shoes' --text '?!'",
        "query --index phrases.idx --text 'nkie shoes' --format csv",
        "find --index vectors.idx",
        "compare --text 'Orlund blender QX300' 'Orlund mixer MZ55' --weights rarity --index shop.idx",
    ],
    "stored groups": [
        "filter sample_corpus --groups groups.jsonl -o clean",
        "quarantine groups.jsonl --to aside --dry-run",
        "quarantine --to aside < groups.jsonl",
        "restore aside",
    ],
    "a stored quarantine": ["restore tidied-aside"],
}
