// Making elements and wording numbers. A string always becomes a text node, never markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const span = (className, ...children) => element("span", { className }, ...children);
const button = (label, onclick, properties) => element("button", { onclick, ...properties }, label);
const searchable = (text) =>
  text
    .normalize("NFKD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();
const sum = (items, amount) => items.reduce((total, item) => total + amount(item), 0);

function counted(number, noun, plural = `${noun}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;
}

function addTo(lists, key, item) {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

// Rounded down, so that 100% is shown only for a full match. The epsilon mends 0.57 * 100 < 57.
function inPercent(similarity) {
  return Math.floor(similarity * 1000 + 1e-7) / 10;
}

// As the terminal writes it.
function sizeText(bytes) {
  if (bytes < 1024) return `${bytes} bytes`;
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), 4);
  const digits = { minimumFractionDigits: 1, maximumFractionDigits: 1, roundingMode: "halfEven", useGrouping: false };
  return `${(bytes / 1024 ** power).toLocaleString("en", digits)} ${["KB", "MB", "GB", "TB"][power - 1]}`;
}

// `differs` has these as its kinds; the others are called what they are.
const KIND_NAMES = { reply: "reply text", unread: "unreadable parts" };

function kindsText(kinds, type = "conjunction") {
  return new Intl.ListFormat("en-GB", { type }).format(kinds.map((kind) => KIND_NAMES[kind] ?? kind));
}

// Control characters, stray bytes and changes of direction would hide or disguise part of a name.
function legible(name) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return name.replace(/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu, escaped);
}

function nameElement(name) {
  const text = legible(name);
  const cut = text.lastIndexOf("/") + 1;
  return span("name", span("quiet", text.slice(0, cut)), element("wbr"), text.slice(cut));
}
