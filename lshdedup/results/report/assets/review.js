// The reader's decisions on each group.

const references = new Set(data.fixed);

class Review extends Members {
  constructor(group, number) {
    super(group, number);
    this.reset();
  }

  reset() {
    this.keeper = 0;
    this.choices = null; // member -> ticked; made on first use, as there may be very many groups
    this.cachedTally = null;
  }

  get isChanged() {
    const isUnusual = ([member, ticked]) => ticked !== isSame(this.likeness(member));
    return this.keeper !== 0 || [...(this.choices ?? [])].some(isUnusual);
  }

  others() {
    return this.names.map((_, member) => member).filter((member) => member !== this.keeper);
  }

  size(member) {
    return this.file(member)?.size;
  }

  isReference(member) {
    return references.has(this.names[member]);
  }

  // These three are against the present keeper.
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

  // A spared document may keep a group of its own. The first group in which it is ticked is the one it leaves by.
  isTickedElsewhere(member, before = Infinity) {
    return (sharedNames.get(this.names[member]) ?? []).some(
      (place) => place.review !== this && place.review.number < before && place.review.isTicked(place.member),
    );
  }

  // Nothing goes in favour of a keeper that goes.
  get isSuspended() {
    return this.isTickedElsewhere(this.keeper);
  }

  isTicked(member) {
    if (member === this.keeper || this.isReference(member)) return false;
    const isWanted = this.choices?.get(member) ?? isSame(this.likeness(member));
    return isWanted && !this.isSuspended && !this.isTickedElsewhere(member, this.number);
  }

  canBeTicked(member) {
    return !this.isReference(member) && !this.isSuspended && !this.isTickedElsewhere(member);
  }

  // Never one that holds more, or one whose going would leave another group without its keeper.
  canBeTickedInBulk(member) {
    if (this.isTicked(member) || !this.canBeTicked(member) || sharedNames.has(this.names[member])) return false;
    return !isSame(this.likeness(member)) && !this.surplus(member) && (this.keeper === 0 || this.isVerified(member));
  }

  tick(member, ticked) {
    (this.choices ??= new Map()).set(member, ticked);
    this.cachedTally = null;
  }

  // What the reader unticked stays so. What they ticked was judged against another keeper.
  keep(member) {
    this.keeper = member;
    this.choices = new Map([...(this.choices ?? [])].filter(([, ticked]) => !ticked));
    this.cachedTally = null;
  }

  ticked() {
    return this.others().filter((member) => this.isTicked(member));
  }

  get tally() {
    if (!this.cachedTally || this.sharesMembers) {
      const ticked = this.ticked();
      const bytes = ticked.reduce((sum, member) => sum + (this.size(member) ?? 0), 0);
      this.cachedTally = { count: ticked.length, bytes, isChanged: this.isChanged };
    }
    return this.cachedTally;
  }

  match(member) {
    if (this.keeper === 0) return this.found[member];
    const { relation, differs } = this.likeness(member);
    return { id: this.names[member], similarity: this.similarityOf(member, this.keeper), relation, differs };
  }

  // The group in the form that `lshdedup groups` prints, which has the keeper's file first.
  reviewed() {
    const stays = (member) => !this.isTicked(member) && !this.isTickedElsewhere(member);
    const spared = this.others().filter((member) => this.surplus(member) && stays(member));
    const files = [this.keeper, ...this.others()].filter((member) => this.file(member));
    return {
      ...this.group,
      keep: this.names[this.keeper],
      duplicates: this.ticked().map((member) => this.match(member)),
      spared: spared.length ? spared.map((member) => this.match(member)) : undefined,
      files: this.group.files && Object.fromEntries(files.map((member) => [this.names[member], this.file(member)])),
    };
  }
}

const reviews = data.groups.map((group, number) => new Review(group, number));

// The documents that are in two groups: spared in one, and the keeper of the other.
const sharedNames = new Map();
{
  const keepers = new Map(reviews.map((review) => [review.names[0], review]));
  for (const review of reviews) {
    for (let member = review.group.duplicates.length + 1; member < review.names.length; member++) {
      const kept = keepers.get(review.names[member]);
      if (!kept) continue;
      sharedNames.set(review.names[member], [{ review, member }, { review: kept, member: 0 }]);
      review.sharesMembers = kept.sharesMembers = true;
    }
  }
}
