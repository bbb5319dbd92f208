// The reader's decisions on each group. Members are numbered, with the original keeper as 0.

const data = JSON.parse(byId("data").textContent);
const references = new Set(data.fixed);

const pairKey = (i, j) => (i < j ? `${i},${j}` : `${j},${i}`);

class Review {
  constructor(group, number) {
    this.group = group;
    this.number = number;
    this.names = [group.keep, ...group.duplicates.map((duplicate) => duplicate.id)];
    this.reset();
  }

  reset() {
    this.keeper = 0;
    this.choices = null; // member -> ticked; made on first use, as there may be very many groups
    this.cachedTally = null;
  }

  get isChanged() {
    return this.keeper !== 0 || this.others().some((member) => this.choices?.get(member) === false);
  }

  others() {
    return this.names.map((_, member) => member).filter((member) => member !== this.keeper);
  }

  size(member) {
    return this.group.files?.[this.names[member]]?.size;
  }

  isReference(member) {
    return references.has(this.names[member]);
  }

  // To the present keeper; undefined if it was never measured.
  similarity(member) {
    const toOriginal = (other) => (other === 0 ? 1 : this.group.duplicates[other - 1].similarity);
    const measured = data.measured[this.number]?.[pairKey(member, this.keeper)];
    if (measured !== undefined) return measured;
    // A full match of the original keeper stands in for it.
    if (toOriginal(this.keeper) === 1) return toOriginal(member);
    if (toOriginal(member) === 1) return toOriginal(this.keeper);
    return undefined;
  }

  isVerified(member) {
    return this.similarity(member) >= data.threshold - 1e-12;
  }

  isTicked(member) {
    if (this.isReference(member)) return false;
    return this.choices?.get(member) ?? (this.keeper === 0 || this.isVerified(member));
  }

  tick(member, ticked) {
    (this.choices ??= new Map()).set(member, ticked);
    this.cachedTally = null;
  }

  // What the reader spared stays spared. What they ticked was judged against another keeper.
  keep(member) {
    this.keeper = member;
    this.choices = new Map([...(this.choices ?? [])].filter(([, ticked]) => !ticked));
    this.cachedTally = null;
  }

  ticked() {
    return this.others().filter((member) => this.isTicked(member));
  }

  get tally() {
    if (!this.cachedTally) {
      const ticked = this.ticked();
      const bytes = ticked.reduce((sum, member) => sum + (this.size(member) ?? 0), 0);
      this.cachedTally = { count: ticked.length, bytes, isChanged: this.isChanged };
    }
    return this.cachedTally;
  }

  // The group in the form that `lshdedup groups` prints.
  reviewed() {
    const duplicates = this.ticked().map((member) =>
      this.keeper === 0
        ? this.group.duplicates[member - 1]
        : { id: this.names[member], similarity: this.similarity(member) },
    );
    return { ...this.group, keep: this.names[this.keeper], duplicates };
  }
}

const reviews = data.groups.map((group, number) => new Review(group, number));
