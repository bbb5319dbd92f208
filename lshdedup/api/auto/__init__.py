"""`--auto`: settings from the data.

`glancing` reads the first records of each side, which shows whether they are texts or a table of short
fields. `tables` compares the latter field by field, with the columns that `reading` gives it.
`texts` chooses the options of an ordinary search, by the sample that `sampling` draws.
"""

import os
from dataclasses import replace

from lshdedup.api.auto.glancing import glance, roles_to_compare
from lshdedup.api.auto.tables import FieldMatching
from lshdedup.api.auto.texts import Choice, choose_measure
from lshdedup.api.matching import Matching
from lshdedup.index.manifest import Manifest, read_manifest
from lshdedup.request.option import Origin
from lshdedup.request.options import Banding, Measure, options_in
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.shingle.options.settling import settled_request

# Whoever gives one of these has chosen to go by shingles.
_FOR_TEXTS = (*options_in(Measure, Banding), "max_distance", "contained", "weights", "min_words")


def spooled(run: Run, inputs: Inputs) -> Inputs:
    """So that streams can be read twice."""
    return replace(inputs, spooled=inputs.spool(run.context.workspace))


def choose(run: Run, inputs: Inputs) -> Choice:
    """What `--auto` would add to the run's request."""
    request = run.request
    seen = None if request.set_field or request.vector_field else glance(inputs, request, run.context)
    fields = seen.options if seen else {}
    request = request.having(Origin.IMPLIED, **fields)
    if seen and seen.is_table and not (request.equality or any(map(request.asks_for, _FOR_TEXTS))):
        return Choice(fields, "The records are a table, to compare field by field.", is_table=True)
    stored = None if run.index is None or request.rebuild else read_manifest(os.path.abspath(run.index))
    if stored and stored.parts:
        return Choice({}, "The index keeps the settings that it was made with.")
    if (
        seen
        and not (request.role or request.equality)
        and (roles := roles_to_compare(inputs, request, run.context))
    ):
        fields, request = fields | {"role": roles}, request.having(Origin.IMPLIED, role=roles)
    scheme = settled_request(request, Manifest(), inputs.all).scheme
    if request.equality or request.contained or (scheme.metric, scheme.content) != ("jaccard", "text"):
        return Choice(fields, "The rest is chosen only for the Jaccard similarity of texts.")
    measure = choose_measure(inputs, request, run.context)
    return measure._replace(options=fields | measure.options)


def chosen_matching(run: Run, inputs: Inputs) -> Matching:
    """Reads the inputs by the run's request and what is chosen for it."""
    choice = choose(run, inputs := spooled(run, inputs))
    left_open = {name: value for name, value in choice.options.items() if not run.request.asks_for(name)}
    run = run.asking(run.request.having(Origin.IMPLIED, **left_open))
    if choice.is_table:
        return FieldMatching.of(run, inputs)
    run.chosen["chosen"] = choice.as_json()
    return Matching.of(run, inputs)
