// A record as the cells of a table, marked where it differs from its keeper.

const FEW_COLUMNS = 16; // of more, a group shows those in which it has a value
const TOKEN = /([\p{L}\p{N}\p{M}]+|\S)/u;

// A long value comes as its start and a digest of the whole.
const cellText = (cell = "") => (Array.isArray(cell) ? `${cell[0]}…` : cell);

function titleOf(review, member) {
  const row = review.row(member);
  if (!row) return legible(review.names[member]);
  const [file, unit] = data.table.files[row.file];
  return `${data.table.files.length > 1 ? `${legible(file)}, ` : ""}${unit} ${row.number}`;
}

function columnsOf(review) {
  const used = new Set(review.names.flatMap((_, member) => Object.keys(review.row(member)?.cells ?? {})));
  const all = [...data.table.columns.keys()];
  return all.length <= FEW_COLUMNS && used.size ? all : all.filter((column) => used.has(String(column)));
}

// The widths are the same in every group, so that the eye can run down a column.
function columnHeadings(columns) {
  const headings = columns.map((column) => {
    const heading = element("th", { scope: "col" }, legible(data.table.columns[column]));
    heading.style.width = `${data.table.widths[column]}ch`;
    return heading;
  });
  return element("thead", {}, element("tr", {}, element("td", { colSpan: 2 }), ...headings, element("td", { colSpan: 2 })));
}

function withNewWordsMarked(text, other) {
  const known = new Set(other.toLowerCase().split(TOKEN));
  // Two catalogues space and hyphenate a model number each in its own way.
  const squeezed = isMatching ? other.toLowerCase().replace(/[\s-]/g, "") : "";
  const isNew = (part) => !known.has(part) && !(part.length > 1 && squeezed.includes(part));
  return text.split(TOKEN).map((part, at) => (at % 2 && isNew(part.toLowerCase()) ? element("mark", {}, part) : part));
}

// With --auto: how far a field agrees with the keeper's that the search chose, and what that counts for.
function agreementOf(review, member, column) {
  const { agreement, weight } = (!review.keeper && entryOf(review.found[member].fields, data.table.compared[column])) || {};
  if (typeof agreement !== "number") return null;
  const signed = weight.toLocaleString("en", {
    signDisplay: "exceptZero",
    minimumFractionDigits: 1,
    maximumFractionDigits: 1,
  });
  const className = `agreement ${weight > 0 ? "for" : weight < 0 ? "against" : ""}`;
  return element(
    "small",
    { className, title: "Agreement, and its weight in the score" },
    `${Math.floor(inPercent(agreement))}% `,
    element("b", {}, signed),
  );
}

function cellsOf(review, member, columns) {
  const [own, keepers] = [member, review.keeper].map((each) => review.row(each)?.cells ?? {});
  const apart = new Set(review.columnsApart(member, review.keeper));
  return columns.map((column) => {
    const text = cellText(own[column]);
    const content = apart.has(column) ? withNewWordsMarked(text, cellText(keepers[column])) : [text];
    const className = `cell ${apart.has(column) ? "differs" : ""}`;
    const cell = element(
      "td",
      { className },
      element("div", { dir: "auto" }, ...content),
      agreementOf(review, member, column),
    );
    cell.dataset.column = legible(data.table.columns[column]); // a narrow screen has no headings
    return cell;
  });
}
