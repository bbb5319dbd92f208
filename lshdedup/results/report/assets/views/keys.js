// Reviewing by keyboard. The current row is the one that last had the focus.

let lastRow;
byId("groups").addEventListener("focusin", ({ target }) => {
  lastRow?.element.classList.remove("here");
  lastRow = target.closest("tbody")?.row ?? lastRow;
  lastRow?.element.classList.add("here");
});

// The nearest row that is wanted. Going down draws more as they are needed.
function rowFrom(start, by, isWanted) {
  const { cards } = listing;
  for (let at = start ? cards.indexOf(start.card) : 0; at >= 0 && (cards[at] || addCards().length); at += by) {
    const card = cards[at];
    const first = card === start?.card ? card.rows.indexOf(start) + by : by > 0 ? 0 : card.rows.length - 1;
    for (let row = first; row >= 0 && (card.rows[row] || card.addRows(MORE_ROWS).length); row += by) {
      if (isWanted(card.rows[row])) return card.rows[row];
    }
  }
}

// An open pair moves along, so that a reader who compares each one needs no further key.
function goTo(row, from) {
  if (!row) return;
  if (from && !from.pair.hidden && row !== from) {
    from.showPair(false);
    row.showPair(true);
  }
  row.element.focus({ preventScroll: true });
  for (const each of [row.card.element, row.element]) each.scrollIntoView({ block: "nearest" });
}

function decideAndGoOn(row, change) {
  act(change);
  goTo(row.card.rows.find(isOpen) ?? rowFrom(row, 1, isOpen), row);
}

const move = (by) => (row) =>
  goTo(
    rowFrom(row, by, (each) => each.box),
    row,
  );
const decide = (goes) => (row) => row.box && decideAndGoOn(row, () => decideMember(row.review, row.member, goes));
const stepChange = (key) => (row) => row.pair.querySelector(`[aria-keyshortcuts=${key}]`)?.click();
const choose = (row, key) => isMatching && decide(true)(row.card.rows.find(({ member }) => member === Number(key)) ?? {});
const mayGoWithTheRest = ({ review, member }) =>
  review.isOpen(member) && !review.surplus(member) && !review.file(member)?.bundle;

const KEYS_OF_A_ROW = {
  j: move(1),
  k: move(-1),
  arrowdown: move(1),
  arrowup: move(-1),
  d: decide(true),
  s: decide(false),
  a: (row) => decideAndGoOn(row, () => acceptAsTicked(row.card.rows)),
  g: (row) => !isMatching && decideAndGoOn(row, () => tickAll(row.card.rows.filter(mayGoWithTheRest))),
  i: (row) => row.keep?.click(),
  c: (row) => row.showPair(row.pair.hidden),
  n: stepChange("N"),
  p: stepChange("P"),
  ...Object.fromEntries([..."123456"].map((digit) => [digit, choose])),
};

function undoAndShow() {
  const review = undo();
  const rows = listing.cards.find((card) => card.review === review)?.rows;
  goTo(rows?.find(isOpen) ?? rows?.find((row) => row.box));
}

function closePair(row) {
  const open = row?.pair.hidden === false ? [row] : shownRows().filter(({ pair }) => !pair.hidden);
  for (const each of open) each.showPair(false);
  row?.element.focus();
}

addEventListener("keydown", (event) => {
  const [key, row] = [event.key.toLowerCase(), lastRow?.element.isConnected ? lastRow : undefined];
  const start = () => goTo(rowFrom(undefined, 1, isOpen) ?? rowFrom(undefined, 1, (each) => each.box));
  const hasOwnKeys = key.startsWith("arrow") ? "select, .sheet, [type=search], [type=range]" : "select, [type=search]";
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches(hasOwnKeys)) return key === "enter" && event.target.type === "search" && start();
  if (key === "/") byId("search").focus();
  else if (key === "u") undoAndShow();
  else if (key === "escape") closePair(row);
  else if (!Object.hasOwn(KEYS_OF_A_ROW, key)) return;
  else if (!row)
    start(); // nothing is decided before the reader has seen where they are
  else if (!event.repeat || /^(j|k|arrow.*)$/.test(key)) KEYS_OF_A_ROW[key](row, key);
  event.preventDefault();
});
