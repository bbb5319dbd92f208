// Showing a text, as far as the page holds it, with some of its stretches marked.

// The stretches of consecutive blocks. Offsets count code points, as those of a passage do.
function heldStretches(text) {
  const stretches = [];
  for (const [block, content] of Object.entries(text?.blocks ?? {})) {
    const last = stretches.at(-1);
    if (last && last.start + last.characters.length === block * data.block) last.characters.push(...content);
    else stretches.push({ start: block * data.block, characters: [...content] });
  }
  return stretches;
}

function omission(characters) {
  return characters > 0 && span("omitted", `⋯ ${counted(characters, "character")} not shown ⋯`);
}

// The characters from `start` on, with those that lie in one of the `edits` set apart.
function withEdits(characters, start, edits) {
  const parts = [];
  const text = (from, to) => characters.slice(from, to).join("");
  let done = 0;
  for (const edit of edits.filter(([from, to]) => to > start && from < start + characters.length)) {
    const [from, to] = edit.map((offset) => Math.max(offset - start, done));
    parts.push(text(done, from), span("edit", text(from, to)));
    done = to;
  }
  return [...parts, text(done)];
}

// Cuts the text wherever a mark starts or ends. `wrap(marks, characters, start)` makes the element for a piece
// that has any.
function markedText(text, marks, wrap) {
  const made = document.createDocumentFragment();
  const waiting = marks.toSorted((one, other) => other.start - one.start);
  const edges = [...new Set(marks.flatMap(({ start, end }) => [start, end]))].sort((one, other) => one - other);
  let open = [];
  let done = 0;
  for (const { start, characters } of heldStretches(text)) {
    made.append(omission(start - done) || "");
    const end = start + characters.length;
    done = start;
    for (const edge of [...edges.filter((each) => start < each && each < end), end]) {
      while (waiting.at(-1)?.start <= done) open.push(waiting.pop());
      open = open.filter((mark) => mark.end > done);
      const piece = characters.slice(done - start, edge - start);
      made.append(open.length ? wrap(open, piece, done) : piece.join(""));
      done = edge;
    }
  }
  made.append(omission((text?.length ?? 0) - done) || "");
  return made;
}

// Within its pane alone, so that the page stays where it is.
function scrollToMark(pane, mark) {
  if (mark) pane.scrollTop = mark.offsetTop - 70;
}
