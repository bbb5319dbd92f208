"""`splink_groups A.csv [B.csv]`: Splink's pairs with their probabilities, as JSON Lines.

Its model is made by rule: it blocks on each column that nearly singles out a row and on each two of the
others, and compares short values by their edits and long ones by Jaro-Winkler, with term frequencies.
"""

import sys
from itertools import combinations

import duckdb
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

PAIRS_FOR_A_ROW = 20  # the most that a blocking rule may give
FEWEST_PAIRS = 50  # in all, to learn from
SHORT = 20  # letters


def main(*paths: str) -> None:
    database = duckdb.connect()
    for side, path in enumerate(paths):
        database.execute(f"create table t{side} as from read_csv(?, all_varchar=true)", [path])

    def one(query: str) -> float:
        return database.sql(query).fetchall()[0][0] or 0

    def is_narrow(*names: str) -> bool:
        filled = " and ".join(f"{name} is not null" for name in names)
        sizes = f"select count(*) n from ({everything}) where {filled} group by {', '.join(names)}"
        return FEWEST_PAIRS < one(f"select sum(n * (n - 1) / 2) from ({sizes})") < PAIRS_FOR_A_ROW * rows

    everything = " union all ".join(f"from t{side}" for side in range(len(paths)))
    rows = one("select count(*) from t0")
    names = [
        name for name in database.table("t0").columns[1:] if one(f"select count(distinct {name}) from t0") > 1
    ]
    full = [name for name in names if one(f"select count({name}) from t0") > rows / 2]
    single = [(name,) for name in full if is_narrow(name)]
    double = [two for two in combinations([x for x in full if (x,) not in single], 2) if is_narrow(*two)]
    rules = [block_on(*each) for each in single + double]
    comparisons = [
        compare.DamerauLevenshteinAtThresholds(name, [1, 2])
        if one(f"select avg(length({name})) from t0") < SHORT
        else compare.JaroWinklerAtThresholds(name, [0.95, 0.85])
        for name in names
    ]
    settings = SettingsCreator(
        "link_only" if paths[1:] else "dedupe_only",
        [each.configure(term_frequency_adjustments=True) for each in comparisons],
        rules,
        probability_two_random_records_match=1 / rows,
        unique_id_column_name="id",
    )
    api = DuckDBAPI(database)
    linker = Linker([api.register(f"t{side}") for side in range(len(paths))], settings)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=1)
    for rule in rules[0], rules[-1]:
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    found = linker.inference.predict(threshold_match_probability=0.5).as_duckdbpyrelation()
    for a, b, chance in found.select("id_l, id_r, match_probability").fetchall():
        print(f'{{"a": "{a}", "b": "{b}", "similarity": {chance}}}')


if __name__ == "__main__":
    main(*sys.argv[1:])
