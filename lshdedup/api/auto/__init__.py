"""`--auto`: settings from the data.

`glancing` reads the first records of each side, which shows whether they are texts or a table of short
fields. `tables` compares the latter field by field, with the columns that `reading` gives it.
"""

from dataclasses import replace

from lshdedup.api.auto.glancing import glance
from lshdedup.api.auto.tables import FieldMatching
from lshdedup.api.search.matching import Matching
from lshdedup.request.option import Origin
from lshdedup.request.options import Banding, Measure, options_in
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs

# Whoever gives one of these has chosen to go by shingles.
_FOR_TEXTS = (*options_in(Measure, Banding), "max_distance", "contained", "weights", "min_words")


def chosen_matching(run: Run, inputs: Inputs) -> Matching:
    """Settles the run's request, and reads the inputs by it."""
    request = run.request
    inputs = replace(inputs, spooled=inputs.spool(run.context.workspace))
    if request.set_field or request.vector_field or not (seen := glance(inputs, request, run.context)):
        return _of_texts(run, inputs)
    run.request = request.having(Origin.IMPLIED, **seen.options)
    if seen.is_table and not (request.equality or any(map(request.asks_for, _FOR_TEXTS))):
        return FieldMatching.of(run, inputs)
    return _of_texts(run, inputs)


def _of_texts(run: Run, inputs: Inputs) -> Matching:
    """Documents, or records whose fields the request names by now."""
    return Matching.of(run, inputs)
