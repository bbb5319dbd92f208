// With two tables, one row of the first as member 0, and its candidates in the second, of which one may be ticked.
// In the data and in the download, each candidate is the keeper of a group, as `lshdedup groups --against` has it.

class Candidates extends Review {
  constructor(found, number) {
    found.sort((one, other) => other.match.similarity - one.match.similarity);
    const keep = found[0].match.id;
    const digests = Object.fromEntries([
      [keep, found[0].match.digest],
      ...found.map(({ group }) => [group.keep, digestIn(group, group.keep)]),
    ]);
    super({ keep, duplicates: found.map(({ group, match }) => ({ ...match, id: group.keep })), digests }, number);
    this.origins = [null, ...found];
  }

  static all() {
    const byRow = new Map();
    data.groups.forEach((group, number) =>
      [...group.duplicates, ...(group.spared ?? [])].forEach((match, at) =>
        addTo(byRow, match.id, { group, match, number, at }),
      ),
    );
    const place = ([{ match }]) => entryOf(data.table.rows, match.id);
    const rows = [...byRow.values()].sort((a, b) => place(a).file - place(b).file || place(a).number - place(b).number);
    return rows.map((found, number) => new Candidates(found, number));
  }

  textsOf(member) {
    const { number, at } = this.origins[member];
    return [number, (each) => (each ? 0 : at + 1)];
  }

  // With --best, the one that the search gave to this row.
  isAssigned(member) {
    return data.best && member > 0 && this.origins[member].at < this.origins[member].group.duplicates.length;
  }

  isProposed(member) {
    return member === 1 && this.areCopies(1, 0) && (!data.best || this.isAssigned(1));
  }

  canBeTicked() {
    return true;
  }

  canBeTickedInBulk(member) {
    return this.state === UNTOUCHED && !this.isTicked(member) && (data.best ? this.isAssigned(member) : member === 1);
  }

  decide(verdicts) {
    const [chosen] = verdicts.find(([, goes]) => goes) ?? [];
    super.decide(chosen ? this.others().map((member) => [member, member === chosen]) : verdicts);
  }

  adopt(keeperName, verdicts) {
    const candidate = this.names.indexOf(keeperName);
    const taken = verdicts.filter(([member, goes]) => member === 0 && goes !== undefined && candidate > 0);
    for (const [, goes] of taken) this.decide([[candidate, goes]]);
    return taken;
  }

  line([ticked], [rejected]) {
    const { group, match } = this.origins[ticked ?? rejected];
    const digests = { [group.keep]: digestIn(group, group.keep), [match.id]: match.digest };
    return {
      keep: group.keep,
      duplicates: ticked ? [match] : [],
      kept: ticked ? [] : [match],
      digests,
      keep_in: group.keep_in,
    };
  }

  decidedLines() {
    return [...this.state.verdicts].map(([member, goes]) => (goes ? this.line([member], []) : this.line([], [member])));
  }
}

// Names as `find --show` gives them. A spreadsheet would run what starts like a formula.
function matchesAsCsv() {
  const quoted = (text) => `"${text.replace(/^(?!-\d+(\.\d+)?$)(?=\s*[-+=@＝＋－＠]|[\t\r])/, "'").replaceAll('"', '""')}"`;
  const columns = data.table.sides.flatMap((names, side) =>
    Object.entries(names).map(([column, name]) => ({ side, column, name })),
  );
  const lines = reviews.flatMap((review) =>
    review.outcome.ticked.map((member) => [
      ...[review.names[0], review.names[member], String(review.similarity(member))],
      ...columns.map(({ side, column }) => cellText(review.row(side ? member : 0).cells?.[column])),
    ]),
  );
  const header = ["a", "b", "similarity", ...columns.map(({ side, name }) => `${"ab"[side]}_${name}`)];
  return `\ufeff${[header, ...lines].map((cells) => `${cells.map(quoted).join(",")}\r\n`).join("")}`;
}
