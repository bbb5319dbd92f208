// One group as a table: its keeper, and a row for each other member that the controls let through.

const FIRST_ROWS = 8;
const MORE_ROWS = 100;

class Card {
  // `visibleMembers(review)` lists the rows to show.
  constructor(review, visibleMembers) {
    Object.assign(this, { review, visibleMembers, columns: columnsOf(review), status: span("tag status") });
    const isDecided = () => !review.outcome.open.length;
    this.accept = button("", () => act(() => (isDecided() ? reopen(review) : acceptAsTicked(this.rows))), {
      className: "accept",
    });
    this.element = element("article", { className: `panel group ${this.columns.length ? "records" : "documents"}` });
    this.element.classList.toggle("versions", review.isVersions);
    this.draw();
  }

  draw() {
    const { keeper, isVersions } = this.review;
    const shown = this.visibleMembers(this.review);
    this.keeper = keeper;
    this.waiting = [keeper, ...(shown.length ? shown : this.review.others())];
    if (isVersions) this.waiting.sort((one, other) => one - other);
    this.rows = [];
    this.table = element("table", {}, this.columns.length > 0 && columnHeadings(this.columns));
    this.more = button("", () => this.addRows(MORE_ROWS)[0].element.focus(), { className: "more" });
    this.element.replaceChildren(this.table, this.more);
    this.addRows(isVersions ? Infinity : 1 + FIRST_ROWS);
  }

  addRows(count) {
    const rows = this.waiting.splice(0, count).map((member) => new Row(this, member));
    for (const row of rows) this.table.append(row.element);
    this.rows = this.rows.concat(rows);
    this.more.hidden = !this.waiting.length;
    this.more.textContent = `Show more (${counted(this.waiting.length, "document")} left)`;
    this.showStatus();
    return rows;
  }

  // Open pairs stay open, unless the keeper has changed.
  update() {
    if (this.keeper !== this.review.keeper) return this.draw();
    for (const row of this.rows) row.update();
    this.showStatus();
  }

  // The button decides only the rows that are shown.
  showStatus() {
    const { open, ticked } = this.review.outcome;
    const isAnyShown = this.rows.some(isOpen);
    this.element.classList.toggle("decided", !open.length);
    this.status.textContent = !open.length ? "Decided" : isAnyShown ? "Undecided" : `${open.length} more to decide`;
    this.accept.textContent = !open.length ? "Reopen" : ticked.length ? "Accept" : isMatching ? "No match" : "Keep all";
    this.accept.disabled = open.length ? !isAnyShown : this.review.state === UNTOUCHED;
  }
}
