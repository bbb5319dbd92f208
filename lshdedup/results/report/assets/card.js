// One group: its keeper, and a row for each other member that the controls let through.

const FIRST_ROWS = 8;
const MORE_ROWS = 100;

class Card {
  // `visibleMembers(review)` lists the rows to show; `onChange()` is called after each decision.
  constructor(review, visibleMembers, onChange) {
    Object.assign(this, { review, visibleMembers, onChange });
    this.element = element("article", { className: "panel group" });
    this.draw();
  }

  draw() {
    this.waiting = this.visibleMembers(this.review);
    this.rows = element("ul");
    this.updates = [];
    this.more = element("button", { className: "more" });
    this.more.onclick = () => this.addRows(MORE_ROWS)[0].querySelector(":enabled").focus();
    this.element.replaceChildren(this.keeperRow(), this.rows, this.more);
    this.addRows(FIRST_ROWS);
  }

  // Shows decisions that were made elsewhere on the page, and leaves open pairs open.
  update() {
    for (const update of this.updates) update();
  }

  nowAndLater(update) {
    this.updates.push(update);
    update();
  }

  addRows(count) {
    const rows = this.waiting.splice(0, count).map((member) => this.duplicateRow(member));
    this.rows.append(...rows);
    this.more.hidden = !this.waiting.length;
    this.more.textContent = `Show more (${counted(this.waiting.length, "document")} left)`;
    return rows;
  }

  keeperRow() {
    const { keeper, names } = this.review;
    const title = element("h2", { tabIndex: -1 }, element("span", { className: "keep" }, "Keep"));
    title.append(nameElement(names[keeper]));
    const facts = this.facts(keeper, element("span", { className: "quiet" }, counted(names.length, "document")));
    const remark = element("p", { className: "remark" }, "It is ticked in another group, so all the others here stay.");
    this.nowAndLater(() => (remark.hidden = !this.review.isSuspended));
    return element("div", { className: "member keeper" }, title, facts, remark);
  }

  facts(member, ...more) {
    const size = this.review.size(member);
    return element(
      "div",
      { className: "facts" },
      this.review.isReference(member) && element("span", { className: "tag" }, "Reference, always stays"),
      ...more,
      size !== undefined && element("span", { className: "size quiet" }, sizeText(size)),
    );
  }

  duplicateRow(member) {
    const { review } = this;
    const name = legible(review.names[member]);
    const box = element("input", { type: "checkbox" });
    const remark = element("p", { className: "remark", id: `remark-${review.number}-${member}` });
    box.setAttribute("aria-describedby", remark.id);
    this.nowAndLater(() => {
      box.checked = review.isTicked(member);
      box.disabled = !review.canBeTicked(member);
      remark.textContent = this.remarkOn(member);
    });
    box.onchange = () => {
      review.tick(member, box.checked);
      this.onChange();
    };
    const keep = element("button", { ariaLabel: `Keep instead: ${name}` }, "Keep instead");
    keep.onclick = () => {
      review.keep(member);
      this.draw();
      this.element.querySelector("h2").focus();
      this.onChange();
    };
    const [compare, pair] = this.pairView(member, name);
    const label = element("label", {}, box, nameElement(review.names[member]));
    const actions = element("div", { className: "actions" }, compare, keep);
    const facts = this.facts(member, ...this.closeness(member));
    const row = element("div", { className: "member" }, label, this.relation(member), actions, facts, remark);
    return element("li", {}, row, pair);
  }

  relation(member) {
    const { relation, differs = [] } = this.review.likeness(member);
    const names = { identical: "Identical", "same-text": "Same text", similar: "Similar" };
    const text = differs.length ? `Differs in ${kindsText(differs)}` : (names[relation] ?? "May differ");
    return element("span", { className: `tag relation ${isSame({ relation }) ? "same" : "warning"}` }, text);
  }

  remarkOn(member) {
    const { review } = this;
    if (review.isTickedElsewhere(member)) return "It is ticked in another group.";
    const remarks = [];
    const surplus = review.surplus(member);
    if (surplus) {
      const what = kindsText(surplus, "disjunction") || "something";
      const has = isSame(review.found[review.keeper]) ? "has" : "may have";
      remarks.push(`${review.isTicked(member) ? "Ticked, though" : "Spared:"} it ${has} ${what} that the keeper lacks.`);
    }
    const places = sharedNames.get(review.names[member]) ?? [];
    if (places.some((place) => place.review !== review && place.review.keeper === place.member)) {
      remarks.push("It keeps another group, whose other documents stay if this one goes.");
    }
    return remarks.join(" ");
  }

  closeness(member) {
    const similarity = this.review.similarity(member);
    const warning = (text) => element("span", { className: "tag warning" }, text);
    const title = data.contained ? "Share of it that the keeper holds" : "Similarity to the keeper";
    if (similarity === undefined) return [warning("Not measured against this keeper")];
    return [
      !this.review.isVerified(member) && warning("Below the threshold"),
      element("span", { className: "similarity", title }, `${inPercent(similarity)}%`),
    ];
  }

  pairView(member, name) {
    const pair = element("div", { className: "pair", hidden: true });
    const button = element("button", { ariaLabel: `Compare: ${name}`, ariaExpanded: "false" }, "Compare");
    button.onclick = async () => {
      pair.hidden = !pair.hidden;
      button.ariaExpanded = String(!pair.hidden);
      if (!pair.hasChildNodes()) pair.replaceChildren(...(await comparison(this.review, member)));
      if (!pair.hidden) pair.scrollIntoView({ block: "nearest" });
    };
    pair.onkeydown = (event) => {
      if (event.key !== "Escape") return;
      button.focus();
      button.click();
    };
    return [button, pair];
  }
}
