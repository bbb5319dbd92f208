// All the reviews, to and from the lines of a groups file. A decision follows its content, by the digest.

const isMatching = data.kind === "matches";
const reviews = isMatching ? Candidates.all() : data.groups.map((group, number) => new Review(group, number));
const namesByDigest = new Map();
// `--accept` writes 16 digits of a file's digest, and sets the last bit.
const shortened = (digest) => digest?.slice(0, 15);
const contentOf = (name) => shortened(digestIn(places.get(name)[0].review.group, name));

for (const review of reviews) review.names.forEach((name, member) => addTo(places, name, { review, member }));
for (const [name, own] of places) {
  addTo(namesByDigest, contentOf(name), name);
  if (own.length > 1 && !isMatching) for (const { review } of own) review.sharesMembers = true;
}

// What earlier lines decided of documents that are in no group here. It is passed on, so that a download is complete.
let carried = new Map();

const VERDICTS = { duplicates: true, kept: false, spared: undefined };

// The keeper comes first.
function entriesOf(line) {
  const listed = Object.entries(VERDICTS).flatMap(([list, goes]) =>
    [line[list] ?? []].flat().map((match) => ({ match, goes })),
  );
  return [{ match: line.keep }, ...listed].map(({ match, goes }) => {
    const id = match.id ?? match;
    if (typeof id !== "string") throw new TypeError("not an id");
    return { id, match, goes, digest: digestIn(line, id) ?? match.digest };
  });
}

// The search has left these out, so what has their content here is a further copy.
const keptByTheSearch = new Set(data.earlier.flatMap((line) => line.kept ?? []).map((match) => match.id ?? match));

// Gives each entry the `name` that it has on this page. One decision is for one document, and not for a further copy.
function follow(entries) {
  const isInPlace = ({ id, digest }) => places.has(id) && (!digest || shortened(digest) === contentOf(id));
  const taken = new Set(entries.filter(isInPlace).map(({ id }) => id));
  for (const entry of entries) {
    const mayHaveMoved = entry.digest && !(entry.goes === false && keptByTheSearch.has(entry.id));
    const moved = () => namesByDigest.get(shortened(entry.digest))?.find((name) => !taken.has(name));
    entry.name = isInPlace(entry) ? entry.id : mayHaveMoved && moved();
    taken.add(entry.name);
  }
}

function withLists(line, entries, shape) {
  const list = (goes) => entries.filter((entry) => entry.goes === goes).map(shape);
  return { ...line, duplicates: list(true), kept: list(false), spared: list(undefined) };
}

function adoptLines(lines) {
  carried = new Map(carried);
  for (const line of lines.filter((each) => !each.proposed && each.kind !== "folder")) {
    const entries = entriesOf(line);
    follow(entries);
    const [keeper, ...others] = entries;
    const names = new Set([keeper, ...others.filter(({ goes }) => goes !== undefined)].map(({ name }) => name));
    const byReview = new Map();
    for (const entry of others) {
      for (const { review, member } of places.get(entry.name) ?? []) addTo(byReview, review, [member, entry.goes, entry]);
    }
    for (const [review, verdicts] of byReview) {
      for (const [, , entry] of review.adopt(keeper.name, verdicts, names)) entry.goes = undefined;
    }
    const left = others.filter(({ goes }) => goes !== undefined);
    const key = JSON.stringify([keeper, ...left].map(({ id, digest, goes }) => [id, shortened(digest), goes]));
    if (left.length && !carried.has(key))
      carried.set(
        key,
        withLists(line, others, ({ match }) => match),
      );
  }
}

// Throws an error that names the first bad line.
function parseLines(text) {
  return text.split("\n").flatMap((source, at) => {
    if (!source.trim()) return [];
    try {
      const line = JSON.parse(source);
      if (line.kind === "folder" || ((line.version ?? 1) === 1 && entriesOf(line))) return [line];
    } catch {}
    throw new Error(`line ${at + 1} is not a reviewed group`);
  });
}

// With no more than it takes to find them again, since a browser has little room.
function inBrief(line) {
  const [keeper, ...others] = entriesOf(line);
  const digests = Object.fromEntries([keeper, ...others].map(({ id, digest }) => [id, digest]));
  return JSON.stringify(withLists({ keep: line.keep, digests }, others, ({ id }) => id));
}

// An outcome lasts until its group changes, so each key costs only that group's lines.
function textToSave(inThePage) {
  const own = [...carried].filter(([key]) => !inThePage.has(key)).map(([, line]) => inBrief(line));
  return `[${[...own, ...reviews.flatMap((review) => (review.outcome.saved ??= review.decidedLines().map(inBrief)))]}]`;
}

// Nothing goes that this page does not show as ticked.
function linesToDownload() {
  const earlier = [...carried.values()].filter(({ kept }) => kept.length);
  const byContent = new Map();
  for (const line of earlier) {
    const staying = entriesOf(line).filter(({ digest, goes }, at) => digest && (!at || goes === false));
    for (const { id, digest } of staying) addTo(byContent, shortened(digest), { id, digest });
  }
  // What is kept beside a document is kept beside its accepted copies too, which the search has left out.
  const withCopies = (line) => {
    const copies = (line.kept.length && byContent.get(contentOf(line.keep))) || [];
    const unseen = new Map(copies.filter(({ id }) => !places.has(id)).map((copy) => [copy.id, copy]));
    return { ...line, kept: [...line.kept, ...unseen.values()] };
  };
  return [
    ...earlier.map((line) => ({ ...line, duplicates: [], spared: [...line.duplicates, ...line.spared] })),
    ...reviews.flatMap((review) => [...review.decidedLines().map(withCopies), ...review.proposedLines()]),
  ];
}
