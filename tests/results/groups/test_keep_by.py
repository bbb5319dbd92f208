import csv

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from lshdedup import deduplicate, find_groups
from tests.results.filter.builders import Listener

RISING = {
    "English": ["(1,500.00)", "-$3", "5%", "0.5", "950", "1,200", "$1,200.75", "12,34,567", "2e7"],
    "German": ["-1.500", "0,5", "5,-", "950 €", "1.200", "1.200,75", "EUR 1.000.000"],
    "French and Swiss": ["−2", "9,5", "1 200,5", "1\u202f300", "1'400.25", "1’000’000"],
    "truths": ["FALSE", "true"],
    "spelled": [
        "7 March 1841",
        "14-Feb-99",
        "March 14, 2019",
        "3. März 2020",
        "5 de mayo de 2020",
        "1er août 2020",
        "2020年9月4日",
        "03.10.2020",
        "25/12/2021",
        "2023-11-05",
        "17 Feb 2024",
    ],
    "day first": ["02/01/2020", "01/02/2020", "13/02/2020"],
    "month first": ["1/2/2020 9:59 AM", "1/2/2020 1:05 PM", "1/2/2020 1:05:01 PM", "2/1/2020", "2/13/2020"],
    "zones": ["2020-01-02T10:00:00+05:30", "2020-01-02 06:00Z", "Thu, 2 Jan 2020 02:00:00 EST"],
    "durations": ["9:30:00", "10:15:00", "37:30:00"],
}


def kept(values, keep_by="v"):
    with open("in.csv", "w", newline="") as file:
        csv.writer(file).writerows([("id", "v", "text"), *((at, v, "same") for at, v in enumerate(values))])
    [group] = find_groups("in.csv", keep_by=keep_by, observer=(listener := Listener()))
    return values[int(group.keep)], listener.warnings


@pytest.mark.parametrize("values", RISING.values(), ids=RISING)
def test_values_rank_as_people_read_them(here, values):
    assert kept(["n/a", *values]) == (values[-1], [])
    assert kept(["n/a", *values[::-1]], "v:min") == (values[0], [])
    neighbours = [{"v": v, "text": f"pair{at}"} for at in range(len(values) - 1) for v in values[at : at + 2]]
    assert [row["v"] for row in deduplicate(neighbours, keep_by="v")] == values[1:]


@pytest.mark.parametrize(
    ("values", "keeper", "message"),
    [
        (["950", "1,200"], "1,200", "'1,200' is ambiguous, and was read as 1200."),
        (["950", "1.200"], "950", "'1.200' is ambiguous, and was read as 1.2."),
        (
            ["03/04/2020", "04/03/2020"],
            "04/03/2020",
            "'03/04/2020' is ambiguous, and was read as 2020-03-04.",
        ),
        (["soon", "2020-01-01", "1 May 2020"], "1 May 2020", "such as 'soon', come last"),
        (["high", "medium"], "medium", "rank alphabetically"),
        (["1.2.11", "2.1.10"], "2.1.10", "rank alphabetically"),
    ],
)
def test_a_doubtful_column_gets_a_message(here, values, keeper, message):
    found, [warning] = kept(values)
    assert found == keeper and message in warning


def test_no_message_where_both_readings_agree(here):
    assert kept(["1,200", "3,400"]) == ("3,400", [])


def test_ordered_categories_rank_in_their_order(here):
    order, values = ["low", "medium", "high"], ["medium", "high", "low"]
    pandas = pd.DataFrame({"id": values, "text": "same", "v": pd.Categorical(values, order, ordered=True)})
    polars = pl.DataFrame({"id": values, "text": "same", "v": pl.Series(values, dtype=pl.Enum(order))})
    pandas.to_parquet("a.parquet")
    pandas.to_feather("a.feather")
    polars.write_parquet("b.parquet")
    polars.write_ipc("b.arrow")
    for source in (pandas, polars, pa.table(polars), "a.parquet", "a.feather", "b.parquet", "b.arrow"):
        assert [find_groups(source, keep_by=by)[0].keep for by in ("v", "v:min")] == ["high", "low"]
    for name, some in {"c.parquet": order[1:], "d.parquet": order[:2]}.items():
        pandas[:2].assign(v=pd.Categorical(some, some, ordered=True), id=[name, some[1]]).to_parquet(name)
    assert find_groups(["c.parquet", "d.parquet"], keep_by="v")[0].keep == "high"
