// What a reader can decide. Each returns what it did, in words, for `act`.

const WORDS = isMatching
  ? { group: "row", ticked: ["match", "matches"], true: "matches", false: "does not match" }
  : { group: "group", ticked: ["duplicate"], true: "goes", false: "stays" };

// The files of a bundle work only together.
const bundles = new Map();
for (const review of data.kind === "tidy" ? reviews : []) {
  for (const member of review.names.keys()) addTo(bundles, review.file(member)?.bundle, { review, member });
}
bundles.delete(undefined);

const isOpen = ({ review, member }) => review.isOpen(member);
const decidedCount = () => sum(reviews, (review) => !review.outcome.open.length);

function decidePlaces(some, verdictOf) {
  const byReview = new Map();
  for (const place of some) addTo(byReview, place.review, [place.member, verdictOf(place)]);
  for (const [review, verdicts] of byReview) review.decide(verdicts);
}

function decideMember(review, member, goes) {
  if (!review.canBeTicked(member)) return `${titleOf(review, member)} cannot be decided here.`;
  const bundle = bundles.get(review.file(member)?.bundle)?.filter((each) => each.member !== each.review.keeper);
  decidePlaces(bundle ?? [{ review, member }], () => goes);
  const together = bundle?.length > 1 ? `, with the ${counted(bundle.length - 1, "file")} that it belongs with` : "";
  return `${titleOf(review, member)} ${WORDS[goes]}${isMatching ? ` ${titleOf(review, 0)}` : together}.`;
}

function acceptAsTicked(some) {
  const open = some.filter(isOpen);
  const ticked = new Set(open.filter(({ review, member }) => review.isTicked(member)));
  decidePlaces(open, (place) => ticked.has(place));
  const others = (open.length - ticked.size).toLocaleString("en");
  return `Accepted ${counted(ticked.size, ...WORDS.ticked)}, and ${isMatching ? "rejected" : "kept"} ${others}.`;
}

function tickAll(some) {
  decidePlaces(some, () => true);
  return `Ticked ${some.length.toLocaleString("en")} that had not been decided.`;
}

function reopen(review) {
  review.state = UNTOUCHED;
  return `${titleOf(review, 0)} is undecided again.`;
}

function keepInstead(review, member) {
  const unsafe = review.keep(member);
  const carriedOver = `${titleOf(review, member)} is now the keeper, with ${review.outcome.ticked.length} ticked.`;
  return unsafe ? `${carriedOver} Took back ${counted(unsafe, "tick")}: it may not hold all that those have.` : carriedOver;
}

// The copies in a folder of the plan. Where one of them is its group's keeper, a file outside can take over.
function placesInFolder({ keep, shared }) {
  const inside = new Set(shared);
  const found = shared.flatMap((name) => places.get(name) ?? []).filter(({ review }) => !review.isVersions);
  return found.flatMap(({ review, member }) => {
    if (inside.has(review.names[review.keeper])) {
      const heir = review
        .others()
        .find((each) => review.names[each].startsWith(`${keep}/`) && !inside.has(review.names[each]));
      return heir === undefined ? [] : [{ review, member, heir }];
    }
    return [{ review, member }];
  });
}

const isOpenInFolder = ({ review, member, heir }) =>
  heir === undefined ? review.isOpen(member) : review.state === UNTOUCHED;

function decideFolder(line, goes) {
  const all = placesInFolder(line);
  const open = all.filter(isOpenInFolder);
  for (const { review, heir } of goes ? open : []) if (heir !== undefined) review.state = { ...UNTOUCHED, keeper: heir };
  // Two files are kept apart by a verdict on the one that is not the keeper.
  decidePlaces(
    open.map((each) => (each.member === each.review.keeper ? { ...each, member: each.heir } : each)),
    () => goes,
  );
  const left = all.length > open.length ? ` Left ${counted(all.length - open.length, "earlier decision")} alone.` : "";
  return `${goes ? "Ticked" : "Kept"} ${counted(open.length, "file")} in ${legible(line.copy)}.${left}`;
}

function load(name, text) {
  let lines;
  try {
    lines = parseLines(text);
  } catch (error) {
    return `Nothing was loaded: in ${legible(name)}, ${error.message}.`;
  }
  const before = reviews.map((review) => review.state);
  adoptLines(lines);
  const changed = reviews.filter((review) => review.state !== before[review.number]);
  const replaced = sum(changed, (review) =>
    sum([...before[review.number].verdicts], ([member, goes]) => review.verdict(member) !== goes),
  );
  const instead = replaced ? `, in place of ${counted(replaced, "decision")} made here` : "";
  return `Loaded ${legible(name)}: it has decisions on ${counted(changed.length, WORDS.group)} of this page${instead}.`;
}
