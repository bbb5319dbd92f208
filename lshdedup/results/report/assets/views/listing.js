// The groups that the search, the filters and the order give. They are drawn a few at a time, and all for printing.

const GROUPS_AT_A_TIME = 30;

const histogram = new Histogram(byId("histogram"));
const slider = Object.assign(byId("slider"), { min: histogram.lowest, value: histogram.lowest });
const listing = { sorted: reviews, waiting: [], cards: [] };

const least = (review, measure) =>
  review.others().reduce((a, member) => Math.min(a, measure(review.similarity(member) ?? 0)), Infinity);
// A row is in doubt too if its best candidate is barely ahead.
const leadOf = (review) => (isMatching && review.names.length > 2 ? review.similarity(1) - review.similarity(2) : Infinity);
const SORT_KEYS = {
  found: (review) => review.number,
  doubtful: (review) =>
    Math.min(
      least(review, (similarity) => Math.abs(similarity - data.threshold)),
      leadOf(review),
    ),
  leastSimilar: (review) => (isMatching ? review.similarity(1) : least(review, (similarity) => similarity)),
  mostSimilar: (review) => least(review, (similarity) => -similarity),
  count: (review) => -review.names.length,
  bytes: (review) => -review.outcome.bytes,
  name: (review) => review.names[review.keeper],
};
const KINDS = {
  all: () => true,
  copies: (review, member) => review.areCopies(member, review.keeper),
  similar: (review, member) => !review.areCopies(member, review.keeper) && !review.surplus(member),
  numbers: (review, member) => review.likeness(member).differs?.includes("numbers"),
  spared: (review, member) => review.surplus(member),
};

const sliderPercent = () => (slider.value === slider.min ? -Infinity : Number(slider.value));

function searchedText(review, member) {
  const values = () => Object.values(review.row(member)?.cells ?? {}).map(cellText);
  return ((review.searched ??= [])[member] ??= searchable(
    [review.names[member], titleOf(review, member), ...values()].join("\n"),
  ));
}

// A match in the keeper shows the whole group.
function memberFilter() {
  const words = searchable(byId("search").value).split(/\s+/).filter(Boolean);
  const [percent, isOfKind] = [sliderPercent(), KINDS[byId("relation").value]];
  return (review) => {
    const matches = (member) => words.every((word) => searchedText(review, member).includes(word));
    const all = matches(review.keeper);
    const passes = (member) => !(inPercent(review.similarity(member)) < percent) && isOfKind(review, member);
    return review.others().filter((member) => passes(member) && (all || matches(member)));
  };
}

function sortGroups() {
  const order = byId("order").value;
  const keys = reviews.map(SORT_KEYS[order]);
  const compare = order === "name" ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  listing.sorted = reviews.toSorted((a, b) => compare(keys[a.number], keys[b.number]));
  listGroups();
}

// A group that is decided later stays in its place until the next listing, so that nothing jumps.
function listGroups() {
  const [visibleMembers, status] = [memberFilter(), byId("status").value];
  const hasStatus = (review) => status === "all" || (status === "undecided") === review.outcome.open.length > 0;
  listing.waiting = listing.sorted.filter((review) => hasStatus(review) && visibleMembers(review).length);
  listing.cards = [];
  byId("least").textContent = `${slider.value}%`;
  histogram.dimBelow(sliderPercent());
  byId("groups").replaceChildren();
  addCards();
}

function addCards(count = GROUPS_AT_A_TIME) {
  const visibleMembers = memberFilter();
  const added = listing.waiting.splice(0, count).map((review) => new Card(review, visibleMembers));
  for (const card of added) {
    listing.cards.push(card);
    byId("groups").append(card.element);
  }
  showListing();
  return added;
}

const shownRows = () => listing.cards.flatMap((card) => card.rows);
const rowsToTick = () => shownRows().filter(({ review, member }) => review.canBeTickedInBulk(member));
const proposedRows = () => shownRows().filter((row) => isOpen(row) && row.review.isTicked(row.member));

function showListing() {
  const [drawn, listed] = [listing.cards.length, listing.cards.length + listing.waiting.length];
  const ofAll = listed < reviews.length ? `, out of ${reviews.length.toLocaleString("en")} in all` : "";
  byId("shown").textContent =
    `Showing ${drawn < listed ? `${drawn.toLocaleString("en")} of ` : ""}${counted(listed, WORDS.group)}${ofAll}`;
  byId("more").parentElement.hidden = drawn === listed;
  const offer = (id, { length }, label) =>
    Object.assign(byId(id), { hidden: !length, textContent: label(length.toLocaleString("en")) });
  offer("accept-shown", proposedRows(), (count) => `Accept the ${count} proposed ticks shown`);
  offer("tick-shown", rowsToTick(), (count) => `Tick the ${count} ${isMatching ? "best matches" : "undecided"} shown`);
}

byId("search").oninput = slider.oninput = byId("relation").onchange = byId("status").onchange = listGroups;
byId("order").onchange = sortGroups;
byId("more").onclick = () => addCards()[0].rows[0].element.focus();
byId("all").onclick = () => addCards(Infinity)[0].rows[0].element.focus();
byId("accept-shown").onclick = () => act(() => acceptAsTicked(proposedRows()));
byId("tick-shown").onclick = () => act(() => tickAll(rowsToTick()));
byId("groups").addEventListener("click", ({ target }) => target.matches("td, th") && target.closest("tbody")?.focus());

// Afterwards the screen is as it was, or a bulk action would reach what only the paper has shown.
addEventListener("beforeprint", () => {
  const cards = [...listing.cards.map(({ review }) => review), ...listing.waiting].map(
    (review) => new Card(review, memberFilter()),
  );
  for (const card of cards) {
    card.addRows(Infinity);
    byId("printed").append(card.element);
  }
});
addEventListener("afterprint", () => byId("printed").replaceChildren());
