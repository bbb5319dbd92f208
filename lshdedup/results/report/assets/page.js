// The controls: search, filters, sorting, ticking in bulk and the download. Groups are drawn a few at a time.

const GROUPS_AT_A_TIME = 30;

const histogram = new Histogram(byId("histogram"));
const slider = Object.assign(byId("slider"), { min: histogram.lowest, value: histogram.lowest });

let sorted = reviews;
let inView = []; // the groups that the controls let through
let waiting = []; // those of them that are not drawn yet
let cards = [];
let hasUnsavedChanges = false;

const similaritiesOf = (review) => review.others().map((member) => review.similarity(member) ?? 0);
const SORT_KEYS = {
  found: (review) => review.number,
  leastSimilar: (review) => similaritiesOf(review).reduce((a, b) => Math.min(a, b), 1),
  mostSimilar: (review) => -similaritiesOf(review).reduce((a, b) => Math.max(a, b), 0),
  count: (review) => -review.names.length,
  bytes: (review) => -review.tally.bytes,
  name: (review) => review.names[review.keeper],
};

function sortGroups() {
  const order = byId("order").value;
  const keys = reviews.map(SORT_KEYS[order]);
  const compare = order === "name" ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  sorted = [...reviews].sort((a, b) => compare(keys[a.number], keys[b.number]));
  listGroups();
}

const searchable = (text) => text.normalize("NFKC").toLowerCase();
const sliderPercent = () => (slider.value === slider.min ? -Infinity : Number(slider.value));
const isBelow = (review, member, percent) => inPercent(review.similarity(member)) < percent;

const RELATION_FILTERS = {
  all: () => true,
  identical: (review, member) => review.likeness(member).relation === "identical",
  sameText: (review, member) => review.likeness(member).relation === "same-text",
  similar: (review, member) => !isSame(review.likeness(member)) && !review.surplus(member),
  numbers: (review, member) => review.likeness(member).differs?.includes("numbers"),
  spared: (review, member) => review.surplus(member),
};

// A match in the keeper's name shows the whole group.
function memberFilter() {
  const query = searchable(byId("search").value.trim());
  const percent = sliderPercent();
  const hasRelation = RELATION_FILTERS[byId("relation").value];
  return (review) => {
    const matches = (member) => searchable(review.names[member]).includes(query);
    const all = !query || matches(review.keeper);
    const passes = (member) => !isBelow(review, member, percent) && hasRelation(review, member);
    return review.others().filter((member) => passes(member) && (all || matches(member)));
  };
}

function listGroups() {
  const visibleMembers = memberFilter();
  inView = sorted.filter((review) => visibleMembers(review).length);
  waiting = [...inView];
  cards = [];
  const all = counted(reviews.length, "group");
  byId("shown").textContent =
    waiting.length === reviews.length
      ? `${all}. Ticked documents go. Only those that are identical or have the same text start ticked.`
      : `${waiting.length.toLocaleString("en")} of ${all} shown.`;
  byId("least").textContent = `${slider.value}%`;
  histogram.dimBelow(sliderPercent());
  byId("groups").replaceChildren();
  addCards();
  showTally();
}

function addCards() {
  const visibleMembers = memberFilter();
  const added = waiting.splice(0, GROUPS_AT_A_TIME).map((review) => new Card(review, visibleMembers, changed));
  cards.push(...added);
  byId("groups").append(...added.map((card) => card.element));
  byId("more").hidden = !waiting.length;
  return added;
}

function untickedSimilar() {
  const visibleMembers = memberFilter();
  return inView.flatMap((review) =>
    visibleMembers(review).flatMap((member) => (review.canBeTickedInBulk(member) ? [{ review, member }] : [])),
  );
}

function tickedBelowSlider() {
  const percent = sliderPercent();
  if (percent === -Infinity) return [];
  return reviews.flatMap((review) =>
    review.ticked().flatMap((member) => (isBelow(review, member, percent) ? [{ review, member }] : [])),
  );
}

function showTally() {
  const sum = (field) => reviews.reduce((total, review) => total + review.tally[field], 0);
  const bytes = sum("bytes");
  byId("tally").textContent = `${counted(sum("count"), "duplicate")} ticked${bytes ? `, ${sizeText(bytes)}` : ""}`;
  byId("reset").hidden = !sum("isChanged");
  const below = tickedBelowSlider().length;
  byId("untick-below").hidden = !below;
  byId("untick-below").textContent = `Untick ${counted(below, "duplicate")} below ${slider.value}%`;
  const similar = untickedSimilar().length;
  byId("tick-similar").hidden = !similar;
  byId("tick-similar").textContent = `Tick ${counted(similar, "similar document")} in view`;
}

function changed() {
  hasUnsavedChanges = true;
  for (const card of cards) card.update();
  showTally();
}

function download() {
  const lines = reviews.filter((review) => review.tally.count).map((review) => JSON.stringify(review.reviewed()));
  const file = new Blob([lines.map((line) => `${line}\n`).join("")], { type: "application/jsonl" });
  element("a", { href: URL.createObjectURL(file), download: "reviewed-groups.jsonl" }).click();
  hasUnsavedChanges = false;
}

byId("search").oninput = slider.oninput = byId("relation").onchange = listGroups;
byId("order").onchange = sortGroups;
byId("more").onclick = () => addCards()[0].element.querySelector("h2").focus();
byId("download").onclick = download;
byId("untick-below").onclick = () => {
  for (const { review, member } of tickedBelowSlider()) review.tick(member, false);
  changed();
  slider.focus();
};
byId("tick-similar").onclick = () => {
  for (const { review, member } of untickedSimilar()) review.tick(member, true);
  changed();
  byId("relation").focus();
};
byId("reset").onclick = () => {
  if (!confirm("Undo every change of keeper and tick?")) return;
  for (const review of reviews) review.reset();
  hasUnsavedChanges = false;
  listGroups();
};
addEventListener("beforeunload", (event) => {
  if (hasUnsavedChanges) event.preventDefault();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === byId("search")) return;
  event.preventDefault();
  byId("search").focus();
});

for (const size of document.querySelectorAll("[data-bytes]")) size.textContent = sizeText(Number(size.dataset.bytes));
listGroups();
