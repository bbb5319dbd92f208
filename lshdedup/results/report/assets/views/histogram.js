// How similar the duplicates are to the keepers that they were found with, or the rows to their best candidates.

const MOST_BARS = 26;
const MOST_LABELS = 6;

class Histogram {
  constructor(list) {
    const found = reviews.flatMap((review) => (isMatching ? review.found[1] : review.group.duplicates));
    const percents = found.map((each) => inPercent(each.b_in_a ?? each.similarity));
    this.lowest = Math.floor(percents.reduce((a, b) => Math.min(a, b), inPercent(data.threshold)));
    this.step = [1, 2, 5].find((step) => (100 - this.lowest) / step < MOST_BARS) ?? 10;

    // Counted from the top, so that full matches have a bar to themselves.
    const barOf = (percent) => Math.ceil((100 - percent) / this.step);
    const counts = new Array(barOf(this.lowest) + 1).fill(0);
    for (const percent of percents) counts[barOf(percent)] += 1;
    const labelEvery = [1, 2, 5].find((every) => counts.length / every <= MOST_LABELS) ?? 10;

    this.bars = counts.map((count, bar) => {
      const from = 100 - bar * this.step;
      const title = `${bar ? `${from}% to under ${from + this.step}%` : "100%"}: ${counted(count, isMatching ? "row" : "duplicate")}`;
      const item = element("li", { title, ariaLabel: title });
      item.style.setProperty("--share", count / Math.max(...counts, 1));
      item.classList.toggle("filled", count > 0);
      if (bar % labelEvery === 0) item.dataset.label = `${from}%`;
      if (bar === counts.indexOf(Math.max(...counts))) item.dataset.count = count.toLocaleString("en");
      list.prepend(item);
      return { item, from };
    });
  }

  dimBelow(percent) {
    for (const { item, from } of this.bars) item.classList.toggle("dimmed", from + this.step <= percent);
  }
}
