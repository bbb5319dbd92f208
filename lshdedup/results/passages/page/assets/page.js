// The ranked list of documents.

const PAGE = 100;
const ORDERS = {
  share: () => 0, // they come in this order
  words: (one, other) => other.covered - one.covered,
  name: (one, other) => one.id.localeCompare(other.id, undefined, { numeric: true }),
};

const details = await unpacked(JSON.parse(byId("packed").textContent));
let current = null;

function read(entry) {
  current = entry;
  for (const button of document.querySelectorAll(".document")) button.ariaCurrent = button.entry === entry;
  const { sources, texts } = details;
  const reading = sources[entry.number] && new Reading(entry, sources[entry.number], texts);
  const body = reading?.element ?? element("p", { className: "note quiet" }, NO_ROOM);
  byId("reading").replaceChildren(element("h2", {}, nameElement(entry.id)), totalOf(entry), body);
  reading?.markFrom(null);
}

function documentRow(entry) {
  const share = entry.covered / entry.words;
  const bar = element("span", { className: "bar" });
  bar.style.setProperty("--share", share);
  const words = `${entry.covered.toLocaleString("en")} of ${counted(entry.words, "word")}`;
  const button = element(
    "button",
    { className: "document", ariaCurrent: entry === current, entry, onclick: () => read(entry) },
    element("span", { className: "share" }, percent(share)),
    nameElement(entry.id),
    bar,
    element("span", { className: "counts quiet" }, `${words}, ${counted(entry.sources, "source")}`),
  );
  return element("li", {}, button);
}

let matching = [];

function showMore() {
  const list = byId("documents");
  list.append(...matching.slice(list.children.length, list.children.length + PAGE).map(documentRow));
  byId("more").hidden = list.children.length === matching.length;
  byId("shown").textContent =
    `Showing ${list.children.length.toLocaleString("en")} of ${counted(matching.length, "document")}`;
}

function showList() {
  const wanted = searchable(byId("search").value);
  matching = data.documents.filter(({ id }) => searchable(id).includes(wanted)).sort(ORDERS[byId("order").value]);
  byId("documents").replaceChildren();
  showMore();
}

byId("search").oninput = byId("order").onchange = showList;
byId("more").onclick = showMore;

// The browser's own command prints all that are listed, and the button only the one that is open.
let isPrintingOne = false;
byId("print").onclick = () => {
  isPrintingOne = true;
  print();
};
addEventListener("beforeprint", () => {
  document.body.classList.toggle("one", isPrintingOne);
  for (const entry of isPrintingOne ? [current] : matching) byId("printed").append(printedDocument(entry, details));
});
addEventListener("afterprint", () => {
  isPrintingOne = false;
  byId("printed").replaceChildren();
});

for (const list of ["clean", "skipped"]) {
  for (const [name, why] of data[list])
    byId(list).append(element("li", {}, nameElement(name), why && span("quiet", `: ${legible(why)}`)));
}
showList();
if (matching.length) read(matching[0]);
