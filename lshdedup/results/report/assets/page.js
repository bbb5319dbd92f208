// The controls: search, sorting, the slider and the download. Groups are drawn a few at a time.

const GROUPS_AT_A_TIME = 30;

const histogram = new Histogram(byId("histogram"));
const slider = Object.assign(byId("slider"), { min: histogram.lowest, value: histogram.lowest });

let sorted = reviews;
let waiting = [];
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

// A match in the keeper's name shows the whole group.
function memberFilter() {
  const query = searchable(byId("search").value.trim());
  const percent = sliderPercent();
  return (review) => {
    const matches = (member) => searchable(review.names[member]).includes(query);
    const all = !query || matches(review.keeper);
    return review.others().filter((member) => !isBelow(review, member, percent) && (all || matches(member)));
  };
}

function listGroups() {
  const visibleMembers = memberFilter();
  waiting = sorted.filter((review) => visibleMembers(review).length);
  const all = counted(reviews.length, "group");
  byId("shown").textContent =
    waiting.length === reviews.length
      ? `${all}. Ticked documents count as duplicates; untick any that should stay.`
      : `${waiting.length.toLocaleString("en")} of ${all} shown.`;
  byId("least").textContent = `${slider.value}%`;
  histogram.dimBelow(sliderPercent());
  byId("groups").replaceChildren();
  addCards();
  showTally();
}

function addCards() {
  const visibleMembers = memberFilter();
  const cards = waiting.splice(0, GROUPS_AT_A_TIME).map((review) => new Card(review, visibleMembers, changed));
  byId("groups").append(...cards.map((card) => card.element));
  byId("more").hidden = !waiting.length;
  return cards;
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
}

function changed() {
  hasUnsavedChanges = true;
  showTally();
}

function download() {
  const lines = reviews.filter((review) => review.tally.count).map((review) => JSON.stringify(review.reviewed()));
  const file = new Blob([lines.map((line) => `${line}\n`).join("")], { type: "application/jsonl" });
  element("a", { href: URL.createObjectURL(file), download: "reviewed-groups.jsonl" }).click();
  hasUnsavedChanges = false;
}

byId("search").oninput = slider.oninput = listGroups;
byId("order").onchange = sortGroups;
byId("more").onclick = () => addCards()[0].element.querySelector("h2").focus();
byId("download").onclick = download;
byId("untick-below").onclick = () => {
  for (const { review, member } of tickedBelowSlider()) review.tick(member, false);
  changed();
  slider.focus();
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

listGroups();
