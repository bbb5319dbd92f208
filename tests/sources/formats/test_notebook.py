import json

from lshdedup import compare, find_groups
from tests.sources.formats.reading import assert_each_has_its_own, content_of, extras_of, text_of
from tests.support import prose, write_files

NAME, CODE = "a.ipynb", "total = sum(sightings)\nprint(total)"


def notebook(*outputs, run=1, lines=True, **more):
    def stored(text):
        return text.splitlines(keepends=True) if lines else text

    results = [
        {"output_type": "execute_result", "execution_count": run, "data": {"text/plain": stored(text)}}
        for text in outputs
    ]
    code = {"cell_type": "code", "execution_count": run, "source": stored(CODE), "outputs": results}
    cells = [{"cell_type": "markdown", "id": f"c{run}", "source": stored(prose(1)), **more}, code]
    return json.dumps({"cells": cells, "metadata": {"run": run}, "nbformat": 4}, indent=1).encode()


def test_the_cells_are_the_text_in_either_version_of_the_format():
    old = {"worksheets": [{"cells": [{"source": [prose(1)]}, {"input": CODE, "outputs": []}]}], "nbformat": 3}
    assert text_of(notebook("42"), NAME) == text_of(json.dumps(old).encode(), NAME) == f"{prose(1)}\n{CODE}"


def test_outputs_and_pasted_pictures_are_extras_but_the_count_of_runs_is_not():
    assert extras_of(notebook("4\n2"), NAME) == extras_of(notebook("4\n2", run=7, lines=False), NAME)
    assert_each_has_its_own("outputs", notebook("1", "2"), notebook("2", "1"), notebook("1"), name=NAME)
    pasted = (notebook(attachments={"a.png": {"image/png": data}}) for data in ("AAAA", "BBBB"))
    assert_each_has_its_own("pictures", *pasted, name=NAME)


def test_another_run_is_spared_and_a_cleared_copy_is_not(here):
    runs = {"a.ipynb": notebook("1"), "b.ipynb": notebook("2"), "c.ipynb": notebook()}
    write_files(here, {name: data.decode() for name, data in runs.items()})
    comparison = compare(here / "a.ipynb", here / "b.ipynb")
    assert (comparison.similarity, comparison.differs) == (1, ("outputs",))
    [group] = find_groups(list(runs))
    assert [[each.id for each in some] for some in (group.spared, group.duplicates)] == [
        ["b.ipynb"],
        ["c.ipynb"],
    ]


def test_a_notebook_with_a_merge_conflict_is_plain_text():
    content = content_of(data := b"<<<<<<< HEAD\n" + notebook(), NAME)
    assert (content.text, content.format) == (data, "text")
