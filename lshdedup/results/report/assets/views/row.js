// One member of a group: its tick, what it is, how it compares with the keeper, and its pair when that is open.

const RELATIONS = { identical: "Identical", "same-text": "Same text", similar: "Similar" };
const warning = (text) => span("tag warning", text);

class Row {
  constructor(card, member) {
    const { review, columns } = card;
    Object.assign(this, { card, review, member });
    const title = review.row(member) ? span("place", titleOf(review, member)) : nameElement(review.names[member]);
    const date = member ? review.found[member].date : review.group.date;
    const [first, ...last] = member === review.keeper ? this.keeperParts() : this.memberParts();
    const cells = [
      element("td", { className: "tick" }, first),
      element("th", { scope: "row" }, date && element("time", {}, date), title),
      ...cellsOf(review, member, columns),
      ...["facts", "actions"].map((className, at) => element("td", { className }, ...last[at])),
    ];
    const below = (content) => element("tr", { className: "below" }, element("td", { colSpan: cells.length }, content));
    this.remark = element("p", { className: "remark" });
    this.pair = element("div", { className: "pair", hidden: true });
    const changes = review.isVersions && member + 1 < review.names.length && below(whatChanged(review, member));
    const main = element("tr", { className: "member" }, ...cells);
    this.element = element("tbody", { tabIndex: -1, row: this }, main, below(this.remark), changes, below(this.pair));
    this.element.classList.toggle("keeper", member === review.keeper);
    this.update();
  }

  size() {
    const file = this.review.file(this.member);
    return file && span("size quiet", sizeText(file.size));
  }

  keeperParts() {
    const reference = this.review.isReference(this.member) && span("tag", "Reference, always stays");
    return [span("keep", isMatching ? "Row" : "Keep"), [reference, this.card.status, this.size()], [this.card.accept]];
  }

  memberParts() {
    const { review, member } = this;
    const name = titleOf(review, member);
    this.box = element("input", { type: "checkbox", ariaLabel: name });
    this.box.onchange = () => act(() => decideMember(review, member, this.box.checked));
    this.verdict = span("verdict");
    const showsAll = (each) => review.row(each)?.cells && !Object.values(review.row(each).cells).some(Array.isArray);
    if (data.kind === "tidy" ? review.isVersions : !showsAll(member) || !showsAll(review.keeper)) {
      this.compare = button("Compare", () => this.showPair(this.pair.hidden), {
        ariaLabel: `Compare: ${name}`,
        ariaExpanded: "false",
      });
    }
    if (!isMatching && !review.isReference(0)) {
      this.keep = button("Keep instead", () => this.becomeKeeper(), { ariaLabel: `Keep instead: ${name}` });
    }
    const why = !review.keeper && !review.isVersions && review.found[member].why && span("quiet", review.found[member].why);
    return [
      element("label", {}, isMatching && element("kbd", {}, String(member)), this.box, this.verdict),
      [why, this.relation(), ...this.closeness(), this.size()],
      [this.compare, this.keep],
    ];
  }

  becomeKeeper() {
    act(() => keepInstead(this.review, this.member));
    (this.card.rows.find(isOpen) ?? this.card.rows[0]).element.focus();
  }

  update() {
    const { review, member, box } = this;
    this.remark.textContent = this.remarks().filter(Boolean).join(" ");
    if (!box) return;
    box.checked = review.isTicked(member);
    box.disabled = !review.canBeTicked(member);
    const [yes, no] = isMatching ? ["match", "no"] : ["goes", "stays"];
    this.verdict.textContent = box.disabled
      ? ""
      : review.isOpen(member)
        ? box.checked
          ? `${yes}?`
          : ""
        : box.checked
          ? yes
          : no;
    this.element.classList.toggle("open", review.isOpen(member));
  }

  relation() {
    const { review, member } = this;
    if (review.areCopies(member, review.keeper)) {
      return span("tag relation same", review.row(member) ? "Equal" : RELATIONS[review.likeness(member).relation]);
    }
    if (review.isVersions || review.columnsApart(member, review.keeper)?.length) return null; // the marks say it
    const { relation, differs = [] } = review.likeness(member);
    return span(
      "tag relation warning",
      differs.length ? `Differs in ${kindsText(differs)}` : relation === "similar" ? "Similar" : "May differ",
    );
  }

  closeness() {
    const { review, member } = this;
    const similarity = review.similarity(member);
    const title = data.contained ? "Share of it that the keeper holds" : "Similarity";
    if (data.kind === "tidy" && !review.isVersions) return [];
    if (similarity === undefined) return [warning("Not measured against this keeper")];
    return [
      isMatching && review.isAssigned(member) && span("tag", "Suggested"),
      !review.isVersions && !review.isVerified(member) && warning("Below the threshold"),
      element("span", { className: "similarity", title }, `${inPercent(similarity)}%`),
    ];
  }

  remarks() {
    const { review, member } = this;
    const elsewhere = places.get(review.names[member]).filter((place) => place.review !== review);
    if (isMatching) {
      const rival = elsewhere.find((place) => place.review.isTicked(place.member));
      return [rival && `Ticked for ${titleOf(rival.review, 0)}${review.isTicked(member) ? " too" : ""}.`];
    }
    if (review.isTickedElsewhere(member) && !review.isTicked(member)) {
      return [`It is ticked in another group${member === review.keeper ? ", so all the others here stay" : ""}.`];
    }
    if (member === review.keeper) return [];
    const surplus = review.surplus(member);
    const what =
      surplus &&
      `${isSame(review.found[review.keeper]) ? "has" : "may have"} ${kindsText(surplus, "disjunction") || "something"}`;
    return [
      surplus && `${review.isTicked(member) ? "Ticked, though" : "Spared:"} it ${what} that the keeper lacks.`,
      elsewhere.some((place) => place.review.keeper === place.member) &&
        "It keeps another group, whose other documents stay if this one goes.",
    ];
  }

  async showPair(isShown) {
    if (!this.compare) return;
    this.pair.hidden = !isShown;
    this.compare.ariaExpanded = String(isShown);
    if (!isShown) return;
    if (!this.pair.hasChildNodes()) this.pair.replaceChildren(...(await comparison(this.review, this.member)));
    this.element.scrollIntoView({ block: "nearest" });
  }
}
