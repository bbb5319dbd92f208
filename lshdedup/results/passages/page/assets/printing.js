// A document on paper: its total, its sources, and every passage beside its source.

function excerpt(text, from, to, edits, rank) {
  const held = heldStretches(text).find(({ start, characters }) => start <= from && from < start + characters.length);
  const characters = held?.characters.slice(from - held.start, to - held.start) ?? [];
  const marked = coloured(element("mark", {}, ...withEdits(characters, from, edits)), rank);
  return element("div", { className: "text" }, marked, omission(to - from - characters.length));
}

function printedDocument(entry, { sources, texts }) {
  const own = sources[entry.number] ?? [];
  const named = (rank) => [badge(rank), nameElement(own[rank].id)];
  const passages = marksOf(own).map((mark, at) =>
    element(
      "div",
      { className: "passage" },
      element("h3", {}, `Passage ${at + 1}: ${counted(mark.words, "word")}`),
      element("h3", {}, ...named(mark.rank)),
      excerpt(texts[entry.number], mark.start, mark.end, mark.edits, mark.rank),
      excerpt(texts[own[mark.rank].number], mark.from, mark.to, mark.sourceEdits, mark.rank),
    ),
  );
  const shares = own.map((source, rank) => element("li", {}, ...named(rank), percent(source.covered)));
  const missing = entry.passages - passages.length;
  const note =
    missing > 0 && element("p", { className: "note" }, `This page had no room for ${counted(missing, "passage")}.`);
  const head = [
    element("h2", {}, nameElement(entry.id)),
    totalOf(entry),
    element("ul", { className: "sources" }, ...shares),
  ];
  return element("article", {}, ...head, ...passages, note);
}
