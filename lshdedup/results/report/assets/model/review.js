// The reader's decisions on one group. A verdict is true if a member goes, and false if it stays.
// Without one, a member is undecided, though it may be proposed, and then shows a tick.

const references = new Set(data.fixed);
const places = new Map(); // by name; a document may be in two groups, such as spared in one and the keeper of the other
const UNTOUCHED = { keeper: 0, verdicts: new Map() };

class Review extends Members {
  state = UNTOUCHED; // replaced and never changed, so that undo can put it back

  get keeper() {
    return this.state.keeper;
  }

  get isVersions() {
    return this.group.kind === "versions";
  }

  // The group under which the page holds its texts, and each member's place in that.
  textsOf() {
    return [this.number, (member) => member];
  }

  others() {
    return [...this.names.keys()].filter((member) => member !== this.keeper);
  }

  verdict(member) {
    return this.state.verdicts.get(member);
  }

  isReference(member) {
    return references.has(this.names[member]);
  }

  // These are against the present keeper.
  similarity(member) {
    return this.closenessOf(member, this.keeper);
  }

  likeness(member) {
    return this.likenessOf(member, this.keeper);
  }

  surplus(member) {
    return this.surplusOf(member, this.keeper);
  }

  isVerified(member) {
    return this.similarity(member) >= data.threshold - 1e-12;
  }

  isProposed(member) {
    return data.kind === "tidy" ? !this.keeper && !this.wasSpared(member) : this.areCopies(member, this.keeper);
  }

  isWanted(member) {
    return member !== this.keeper && (this.verdict(member) ?? this.isProposed(member));
  }

  // The first group in which a document is ticked is the one that it leaves by.
  isTickedElsewhere(member, before = Infinity) {
    const isThere = ({ review, member }) => review !== this && review.number < before && review.isWanted(member);
    return this.sharesMembers && places.get(this.names[member]).some(isThere);
  }

  // Nothing goes in favour of a keeper that goes.
  canBeTicked(member) {
    const isElsewhere = this.isTickedElsewhere(member, this.isWanted(member) ? this.number : Infinity);
    return !this.isReference(member) && !this.isTickedElsewhere(this.keeper) && !isElsewhere;
  }

  isTicked(member) {
    return this.isWanted(member) && this.canBeTicked(member);
  }

  isOpen(member) {
    return member !== this.keeper && this.verdict(member) === undefined && this.canBeTicked(member);
  }

  // Never one that holds more, or one whose going would leave another group without its keeper.
  canBeTickedInBulk(member) {
    if (!this.isOpen(member) || this.isTicked(member) || places.get(this.names[member]).length > 1) return false;
    return (
      !this.surplus(member) && !this.isVersions && !this.file(member)?.bundle && (!this.keeper || this.isVerified(member))
    );
  }

  get outcome() {
    if (this.known?.state !== this.state || this.sharesMembers) {
      const ticked = this.others().filter((member) => this.isTicked(member));
      const open = this.others().filter((member) => this.isOpen(member));
      this.known = { state: this.state, ticked, open, bytes: sum(ticked, (member) => this.file(member)?.size ?? 0) };
    }
    return this.known;
  }

  // `verdicts` are pairs of a member and its verdict.
  decide(verdicts) {
    this.state = { ...this.state, verdicts: new Map([...this.state.verdicts, ...verdicts]) };
  }

  // Ticks carry over, and the old keeper takes the new one's. Returns how many were unsafe, and are undecided again.
  keep(member) {
    const ticked = this.outcome.ticked.map((each) => (each === member ? this.keeper : each));
    const staying = [...this.state.verdicts].filter(([each, goes]) => !goes && each !== member);
    this.state = { keeper: member, verdicts: new Map(staying) };
    const safe = ticked.filter((each) => this.isVerified(each) && !this.surplus(each));
    this.decide(safe.map((each) => [each, true]));
    return ticked.length - safe.length;
  }

  // Takes what a saved line says of some members, and returns those that it had a use for.
  adopt(keeperName, verdicts, namesInLine) {
    const keeper = this.names.indexOf(keeperName);
    if (keeper >= 0 && keeper !== this.keeper && !this.isReference(0)) {
      this.state = {
        keeper,
        verdicts: new Map([...this.state.verdicts].filter(([each, goes]) => !goes && each !== keeper)),
      };
    }
    // One that was kept holds against every other decided member of its line.
    const holds = (goes) => (goes ? keeper === this.keeper : goes === false && namesInLine.has(this.names[this.keeper]));
    const taken = verdicts.filter(([member, goes]) => member !== this.keeper && holds(goes));
    if (taken.length) this.decide(taken);
    return taken;
  }

  match(member) {
    if (this.keeper === 0) return this.found[member];
    const { relation, differs } = this.likeness(member);
    const [id, similarity] = [this.names[member], this.similarityOf(member, this.keeper)];
    return { id, similarity, relation, differs, date: this.found[member].date, digest: digestIn(this.group, id) };
  }

  // In the form that `lshdedup groups` prints, which lists first the keeper that the figures are for.
  line(duplicates, kept) {
    const keep = this.names[this.keeper];
    const keeperFirst = (byName) => (entryOf(byName, keep) ? { [keep]: byName[keep], ...byName } : byName);
    const listed = new Set([...duplicates, ...kept]);
    const matches = (members) => members.map((member) => this.match(member));
    return {
      ...this.group,
      ...(this.keeper && { keep, keep_in: undefined, date: this.found[this.keeper].date }),
      duplicates: matches(duplicates),
      kept: matches(kept),
      spared: matches(this.others().filter((member) => !listed.has(member))),
      digests: keeperFirst(this.group.digests),
      files: keeperFirst(this.group.files),
    };
  }

  decidedLines() {
    if (this.state === UNTOUCHED) return [];
    const kept = this.others().filter((member) => this.verdict(member) === false);
    return [
      this.line(
        this.outcome.ticked.filter((member) => this.verdict(member)),
        kept,
      ),
    ];
  }

  proposedLines() {
    const proposed = this.outcome.ticked.filter((member) => !this.verdict(member));
    return proposed.length ? [{ ...this.line(proposed, []), proposed: true }] : [];
  }
}
