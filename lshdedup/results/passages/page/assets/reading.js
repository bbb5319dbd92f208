// The chosen document: its sources, its text with the passages marked, and the source of the current passage.

const HUES = [42, 200, 340, 135, 270, 18, 175, 85];

function coloured(made, rank) {
  made.style.setProperty("--hue", HUES[rank % HUES.length]);
  return made;
}

const badge = (rank) => coloured(span("badge", `${rank + 1}`), rank);
const percent = (share) => (share < 0.001 ? "<0.1%" : `${inPercent(share)}%`);

const NO_ROOM = "This page had no room for its passages. `lshdedup passages` lists them all.";

function totalOf({ covered, words, passages, sources }) {
  const where = `in ${counted(passages, "passage")} from ${counted(sources, "source")}`;
  const text = ` is found elsewhere: ${covered.toLocaleString("en")} of ${counted(words, "word")}, ${where}.`;
  return element("p", { className: "total" }, element("b", {}, percent(covered / words)), text);
}

// The passages of a document, in its order. Each runs from `start` to `end` there, and `from` and `to` in its source.
function marksOf(sources) {
  const marks = sources.flatMap((source, rank) =>
    source.passages.map(([start, end, from, to, words], at) => {
      const [edits, sourceEdits] = source.edits[at];
      return { start, end, from, to, words, edits, sourceEdits, rank, links: [] };
    }),
  );
  return marks.sort((one, other) => one.start - other.start || one.rank - other.rank);
}

class Reading {
  constructor(entry, sources, texts) {
    Object.assign(this, { entry, sources, texts });
    const pane = (label) => element("div", { className: "text", tabIndex: 0, role: "region", ariaLabel: label });
    this.own = pane("The document");
    this.other = pane("The source");
    this.position = element("output");
    this.sourceTitle = element("h3");
    this.choices = [null, ...sources.keys()].map((rank) => this.choice(rank));
    const step = (label, by) => button(label, () => this.step(by));
    const unlisted = entry.sources - sources.length;
    this.element = element(
      "div",
      {},
      element(
        "div",
        { className: "sources", role: "group", ariaLabel: "Sources" },
        ...this.choices.slice(sources.length > 1 ? 0 : 1),
        unlisted > 0 && element("span", { className: "quiet" }, `and ${counted(unlisted, "smaller source")}`),
      ),
      element(
        "div",
        { className: "panes" },
        element(
          "div",
          { className: "pane" },
          element("h3", {}, this.position, step("Previous", -1), step("Next", 1)),
          this.own,
        ),
        element("div", { className: "pane" }, this.sourceTitle, this.other),
      ),
    );
  }

  choice(rank) {
    const source = this.sources[rank];
    const label = source
      ? [badge(rank), nameElement(source.id), element("b", {}, percent(source.covered))]
      : ["All sources"];
    return element("button", { onclick: () => this.markFrom(rank) }, ...label);
  }

  // Marks the passages of one source, or with null those of all. Where they overlap, the largest source wins.
  markFrom(only) {
    this.choices.forEach((choice, at) => (choice.ariaPressed = at - 1 === (only ?? -1)));
    this.marks = marksOf(this.sources).filter(({ rank }) => only === null || rank === only);
    let previous = null;
    const link = (open, piece, start) => {
      const mark = open.reduce((best, each) => (each.rank < best.rank ? each : best));
      const title = `Show in ${legible(this.sources[mark.rank].id)}`;
      const made = element("a", { href: "#", title }, ...withEdits(piece, start, mark.edits));
      made.onclick = (event) => {
        event.preventDefault();
        this.show(mark);
      };
      if (mark === previous) made.tabIndex = -1;
      else made.dataset.source = mark.rank + 1;
      previous = mark;
      for (const each of open) each.links.push(made);
      return coloured(made, mark.rank);
    };
    this.own.replaceChildren(markedText(this.texts[this.entry.number], this.marks, link));
    this.goTo(this.marks[0]);
  }

  step(by) {
    this.goTo(this.marks.at((this.marks.indexOf(this.current) + by) % this.marks.length));
  }

  // Both texts scroll, so that the passage starts level. After a click, the text under the pointer stays.
  goTo(mark) {
    this.show(mark);
    scrollToMark(this.own, mark.links[0]);
  }

  show(mark) {
    for (const link of this.current?.links ?? []) link.classList.remove("current");
    for (const link of mark.links) link.classList.add("current");
    this.current = mark;
    const source = this.sources[mark.rank];
    this.position.value = `Passage ${this.marks.indexOf(mark) + 1} of ${this.marks.length}: ${counted(mark.words, "word")}`;
    this.sourceTitle.replaceChildren(badge(mark.rank), nameElement(source.id));
    const highlight = (open, piece, start) => {
      const { sourceEdits, isCurrent } = open.find((each) => each.isCurrent) ?? open[0];
      return coloured(
        element("mark", { className: isCurrent ? "current" : "" }, ...withEdits(piece, start, sourceEdits)),
        mark.rank,
      );
    };
    const inSource = this.marks
      .filter(({ rank }) => rank === mark.rank)
      .map((each) => ({ ...each, start: each.from, end: each.to, isCurrent: each === mark }));
    this.other.replaceChildren(markedText(this.texts[source.number], inSource, highlight));
    scrollToMark(this.other, this.other.querySelector("mark.current"));
  }
}
