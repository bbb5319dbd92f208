// One group: its keeper, and a row for each duplicate that the search and the slider let through.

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
    this.more = element("button", { className: "more" });
    this.more.onclick = () => this.addRows(MORE_ROWS)[0].querySelector(":enabled").focus();
    this.element.replaceChildren(this.keeperRow(), this.rows, this.more);
    this.addRows(FIRST_ROWS);
  }

  addRows(count) {
    const rows = this.waiting.splice(0, count).map((member) => this.duplicateRow(member));
    this.rows.append(...rows);
    this.more.hidden = !this.waiting.length;
    this.more.textContent = `Show more (${counted(this.waiting.length, "duplicate")} left)`;
    return rows;
  }

  keeperRow() {
    const { keeper, names } = this.review;
    const title = element("h2", { tabIndex: -1 }, element("span", { className: "keep" }, "Keep"));
    title.append(nameElement(names[keeper]));
    const facts = this.facts(keeper, element("span", { className: "quiet" }, counted(names.length, "document")));
    return element("div", { className: "member keeper" }, title, facts);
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
    const box = element("input", { type: "checkbox", checked: review.isTicked(member) });
    box.disabled = review.isReference(member);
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
    return element("li", {}, element("div", { className: "member" }, label, actions, facts), pair);
  }

  closeness(member) {
    const similarity = this.review.similarity(member);
    const warning = (text) => element("span", { className: "tag warning" }, text);
    if (similarity === undefined) return [warning("Not measured against this keeper")];
    return [
      !this.review.isVerified(member) && warning("Below the threshold"),
      element("span", { className: "similarity", title: "Similarity to the keeper" }, `${inPercent(similarity)}%`),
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
