
// The ranked list of documents.

const PAGE = 100;
const ORDERS = {
  share: () => 0, // they come in this order
  words: (one, other) => other.covered - one.covered,
  name: (one, other) => one.id.localeCompare(other.id, undefined, { numeric: true }),
};

async function unpackedDetails() {
  const packed = atob(JSON.parse(byId("details").textContent));
  const bytes = new Uint8Array(packed.length).map((_, at) => packed.charCodeAt(at));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const details = unpackedDetails();
let current = null;

async function read(entry) {
  current = entry;
  for (const button of document.querySelectorAll(".document")) button.ariaCurrent = button.entry === entry;
  const { sources, texts } = await details;
  const reading = sources[entry.number] && new Reading(entry, sources[entry.number], texts);
  const note = "This page had no room for its passages. `lshdedup passages` lists them all.";
  const body = reading?.element ?? element("p", { className: "note quiet" }, note);
  byId("reading").replaceChildren(element("h2", {}, nameElement(entry.id)), body);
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
  byId("shown").textContent = `Showing ${list.children.length.toLocaleString("en")} of ${counted(matching.length, "document")}`;
}

function showList() {
  const wanted = byId("search").value.toLowerCase();
  matching = data.documents.filter(({ id }) => id.toLowerCase().includes(wanted)).sort(ORDERS[byId("order").value]);
  byId("documents").replaceChildren();
  showMore();
}

byId("search").oninput = byId("order").onchange = showList;
byId("more").onclick = showMore;
showList();
if (matching.length) read(matching[0]);
