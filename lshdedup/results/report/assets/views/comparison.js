// Two texts side by side. The passages were marked when the page was made; this lays them out.

const CONTEXT_LINES = 2;
const FEWEST_FOLDED_LINES = 12;
const WORD_CHARACTER = /[\p{L}\p{N}\p{M}]/u;

let packedTexts;

async function unpack(groupNumber) {
  packedTexts ??= JSON.parse(byId("packed").textContent);
  return packedTexts[groupNumber] ? unpacked(packedTexts[groupNumber]) : { texts: {}, cut: [], passages: {} };
}

// Each passage as its mark and its two sides, left then right.
function passagesOf(content, left, right) {
  if (left === right) return [{ mark: "shared", sides: [content.texts[left], content.texts[left]] }];
  const starts = [0, 0];
  const passages = content.passages[pairKey(left, right)].map(([mark, ...lengths]) => {
    if (left > right) lengths.reverse();
    const sides = [left, right].map((member, side) =>
      content.texts[member].slice(starts[side], (starts[side] += lengths[side])),
    );
    return { mark, sides };
  });
  // Where a text was cut, the other's last words may only seem to be missing from it.
  if (content.cut.includes(left) || content.cut.includes(right)) {
    const lastShared = passages.findLastIndex(({ mark, sides }) => mark === "shared" && WORD_CHARACTER.test(sides[0]));
    for (const passage of passages.slice(lastShared + 1)) passage.mark = "unknown";
  }
  return passages;
}

// What comes before the first word, the words, and what comes after the last.
function splitOffSpacing(text) {
  const start = text.search(WORD_CHARACTER);
  if (start < 0) return [text, "", ""];
  let end = text.length;
  while (!WORD_CHARACTER.test(String.fromCodePoint(text.codePointAt(end - 1)))) end -= 1;
  if (text.codePointAt(end - 1) > 0xffff) end += 1;
  return [text.slice(0, start), text.slice(start, end), text.slice(end)];
}

// The tabs before a value tell its column.
function withVisibleTabs(text) {
  const [tabs] = text.match(/^\t{0,200}/);
  return [...[...tabs].map((tab) => span("tab", tab)), text.slice(tabs.length)];
}

// Starts a new row wherever both texts start a line in a shared passage, which keeps them level.
class Sheet {
  constructor(passages) {
    this.element = element("div", { className: "sheet", tabIndex: 0, role: "region", ariaLabel: "Both texts" });
    this.changes = [];
    this.startRow();
    for (const { mark, sides } of passages) {
      if (mark === "shared") this.addShared(sides);
      else if (mark === "unknown") this.write(sides.map((text) => element("i", { className: "quiet" }, text)));
      else this.addChange(mark, sides);
    }
  }

  startRow() {
    this.cells = [element("div", { dir: "auto" }), element("div", { dir: "auto" })];
    this.element.append(element("div", { className: "row" }, ...this.cells));
  }

  write(sides) {
    sides.forEach((content, side) => content && this.cells[side].append(content));
  }

  addChange(mark, sides) {
    const tags = mark === "moved" ? ["mark", "mark"] : ["del", "ins"];
    const marks = sides.map((text, side) => text && element(tags[side], {}, ...withVisibleTabs(text)));
    this.write(marks);
    this.changes.push(marks.filter(Boolean));
  }

  // Beside a change, one side may have a line break that the other has on the change's far side.
  // So the spacing at either end is written apart from the words.
  addShared(sides) {
    const parts = sides.map(splitOffSpacing);
    this.addSpacing(parts.map(([leading]) => leading));
    this.addLines(parts.map(([, words]) => words));
    this.addSpacing(parts.map(([, , trailing]) => trailing));
  }

  addSpacing(sides) {
    const ends = sides.map((text) => text.lastIndexOf("\n") + 1);
    this.write(sides.map((text, side) => text.slice(0, ends[side])));
    const isAtLineStart = (cell) => !cell.lastChild || cell.lastChild.textContent.endsWith("\n");
    if (ends.some(Boolean) && this.cells.every(isAtLineStart)) this.startRow();
    this.write(sides.map((text, side) => text.slice(ends[side])));
  }

  addLines(sides) {
    const lines = sides.map((text) => text.split(/(?<=\n)/));
    const fewest = Math.min(...lines.map((each) => each.length));
    const part = (start, end) => lines.map((each) => each.slice(start, end).join(""));
    if (fewest < 2) return this.write(sides);
    const edge = CONTEXT_LINES + 1;
    if (fewest >= 2 * edge + FEWEST_FOLDED_LINES) {
      this.write(part(0, edge));
      this.addFold(part(edge, -edge), lines[0].length - 2 * edge);
      this.startRow();
      this.write(part(-edge, -1));
    } else {
      this.write(part(0, -1));
    }
    this.startRow();
    this.write(part(-1));
  }

  addFold(sides, lineCount) {
    const fold = element("button", { className: "fold" }, `Show ${counted(lineCount, "shared line")}`);
    fold.onclick = () => {
      const cells = sides.map((text) => element("div", { dir: "auto" }, text));
      fold.replaceWith(element("div", { className: "row" }, ...cells));
      this.element.focus({ preventScroll: true });
    };
    this.element.append(fold);
  }
}

function stepper(sheet, unchanged) {
  const total = sheet.changes.length;
  const status = element("span", { role: "status" }, total ? counted(total, "change") : unchanged);
  let current;
  function step(by) {
    sheet.changes[current]?.forEach((mark) => mark.classList.remove("current"));
    current = ((current ?? (by > 0 ? -1 : 0)) + by + total) % total;
    sheet.changes[current].forEach((mark) => mark.classList.add("current"));
    sheet.element.scrollTop = sheet.changes[current][0].offsetTop - sheet.element.clientHeight / 3;
    status.textContent = `Change ${current + 1} of ${total}`;
  }
  const stepBy = (label, by) => total && button(label, () => step(by), { ariaKeyShortcuts: label[0] });
  return element("div", { className: "stepper" }, status, stepBy("Previous", -1), stepBy("Next", 1));
}

function legend() {
  const keys = { span: "Shared", del: "Only left", ins: "Only right", mark: "Moved" };
  const samples = Object.entries(keys).map(([tag, meaning]) => element(tag, {}, meaning));
  return element("div", { className: "legend" }, ...samples);
}

// Source code and tables read better in a fixed-width font.
function looksLikeCode(text) {
  return (text.match(/[{}_=\t]|;$/gm)?.length ?? 0) > text.length / 100;
}

function withoutText(likeness) {
  if (likeness.relation === "identical") return "The two are identical. The page holds no text of them to show.";
  return "These texts are not in the page: they are past its limits, or could not be read again.";
}

async function comparison(review, member) {
  const [number, position] = review.textsOf(member);
  const content = await unpack(number);
  const likeness = review.likeness(member);
  const note = (text) => element("p", { className: "note" }, text);
  const extras = extrasOf(likeness);
  const onExtras = extras.length > 0 && note(`They differ in ${kindsText(extras)}. To see how, open both documents.`);

  // The original keeper's text stands for that of its identical copies.
  const textOf = (each) =>
    review.found[each].relation === "identical" && !review.row(each) ? position(0) : position(each);
  const right = textOf(member);
  const canBeShown = (other) => (other === right ? content.texts[right] : pairKey(other, right) in content.passages);
  const wanted = review.isVersions && member ? member - 1 : review.keeper;
  const beside = [wanted, 0].find((other) => other !== member && canBeShown(textOf(other)));
  if (beside === undefined) return [onExtras, note(withoutText(likeness))].filter(Boolean);

  const left = textOf(beside);
  const sheet = new Sheet(passagesOf(content, left, right));
  sheet.element.classList.toggle("code", looksLikeCode(content.texts[left]));
  const headings = [beside, member].map((each) => element("div", {}, nameElement(review.names[each])));
  const isCut = content.cut.includes(left) || content.cut.includes(right);
  const mayDiffer = review.row(member) || !likeness.relation || likeness.differs.length > extras.length;
  return [
    onExtras,
    beside !== wanted && note("Shown beside the original keeper: this page has no marks against the new one."),
    isCut && note("Only the start is shown and marked. The similarity is that of the whole documents."),
    element("div", { className: "tools" }, legend(), stepper(sheet, mayDiffer ? "Nothing is marked" : "The same text")),
    element("div", { className: "row headings" }, ...headings),
    sheet.element,
  ].filter(Boolean);
}
