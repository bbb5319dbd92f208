// How the members of a group compare with any one of them. Members are numbered, with the original keeper as 0.

const IN_THE_TEXT = new Set(["words", "numbers", "symbols"]);
const IDENTICAL = { similarity: 1, relation: "identical", differs: [] };

const pairKey = (i, j) => (i < j ? `${i},${j}` : `${j},${i}`);
const isSame = ({ relation }) => relation === "identical" || relation === "same-text";
const extrasOf = ({ differs = [] }) => differs.filter((kind) => !IN_THE_TEXT.has(kind));
const entryOf = (object, key) => (Object.hasOwn(object ?? {}, key) ? object[key] : undefined);
const digestIn = (line, id) => entryOf(line.digests, id) ?? entryOf(line.files, id)?.digest;

class Members {
  constructor(group, number) {
    this.group = group;
    this.number = number;
    this.found = [IDENTICAL, ...group.duplicates, ...(group.spared ?? [])]; // against the original keeper
    this.names = this.found.map((match) => match.id ?? group.keep);
  }

  file(member) {
    return entryOf(this.group.files, this.names[member]);
  }

  // Of a record with columns. It has no `cells` if the page had no room for them.
  row(member) {
    return entryOf(data.table.rows, this.names[member]);
  }

  // The columns in which two rows differ, but for their ids. Undefined if that is not known.
  columnsApart(one, other) {
    const [own, others] = [this.row(one)?.cells, this.row(other)?.cells];
    if (!own || !others) return undefined;
    const differs = (column) => column !== data.table.id && String(own[column] ?? "") !== String(others[column] ?? "");
    return Object.keys({ ...own, ...others })
      .map(Number)
      .filter(differs);
  }

  areCopies(one, other) {
    const likeness = this.likenessOf(one, other);
    if (!this.row(one) && !this.row(other)) return isSame(likeness);
    // A row's text follows the order of its columns, which means nothing where they were compared field by field.
    const isAlike = isSame(likeness) || (likeness.fields && !extrasOf(likeness).length);
    return Boolean(isAlike && data.table.whole && this.columnsApart(one, other)?.length === 0);
  }

  wasSpared(member) {
    return member > this.group.duplicates.length;
  }

  areIdentical(one, other) {
    if (this.found[one].relation === "identical" && this.found[other].relation === "identical") return true;
    return this.file(one) !== undefined && this.file(one).digest === this.file(other)?.digest;
  }

  // Undefined if it was never measured.
  similarityOf(member, keeper) {
    const measured = data.measured[this.number]?.[pairKey(member, keeper)];
    if (measured !== undefined) return measured;
    // A full match of the original keeper stands in for it.
    if (this.found[keeper].similarity === 1) return this.found[member].similarity;
    if (this.found[member].similarity === 1) return this.found[keeper].similarity;
    return this.areIdentical(member, keeper) ? 1 : undefined;
  }

  // What the threshold applies to: the similarity, or after --contained the share of the member that the keeper holds.
  closenessOf(member, keeper) {
    const similarity = this.similarityOf(member, keeper);
    if (!data.contained || similarity === undefined) return similarity;
    const size = ({ a_in_b = 1, b_in_a = 1 }) => a_in_b / b_in_a; // in shingles, with the original keeper's as 1
    const [own, keepers] = [size(this.found[member]), size(this.found[keeper])];
    return Math.min((similarity * (own + keepers)) / (1 + similarity) / own, 1);
  }

  // A `relation` and what `differs`, or neither if they do not follow from those to the original keeper.
  likenessOf(member, keeper) {
    const [own, keepers] = [this.found[member], this.found[keeper]];
    if (keeper === 0 && own.relation) return own;
    if (this.areIdentical(member, keeper)) return IDENTICAL;
    if (own.relation === "identical") return keepers;
    if (isSame(keepers)) return own;
    return isSame(own) ? keepers : {};
  }

  // The kinds of extras that the member may have and the keeper may lack; undefined if it has no more.
  // The original keeper has all that its duplicates have, but not the other way round.
  surplusOf(member, keeper) {
    if (data.kind !== "groups" || isSame(this.likenessOf(member, keeper))) return undefined;
    const kinds = extrasOf(this.found[keeper]);
    if (this.wasSpared(member)) return [...new Set([...extrasOf(this.found[member]), ...kinds])];
    return kinds.length ? kinds : undefined;
  }
}
