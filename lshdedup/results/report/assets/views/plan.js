// What a plan of `tidy` adds: the space by folder, the copied folders, and what each version changed.

const FIRST_CHANGES = 3;
const FIRST_FOLDERS = 10;
const SHORT_TEXT = 60;

function whatChanged(review, member) {
  const summary = element("p", { className: "changes" });
  const short = (text) => text.trim().replace(new RegExp(`(?<=^.{${SHORT_TEXT}}).+`, "su"), "…");
  (review.content ??= unpack(review.number)).then((content) => {
    if (!(pairKey(member, member + 1) in content.passages)) return;
    const changes = passagesOf(content, member + 1, member).filter(
      ({ mark }) => !["shared", "unknown", "moved"].includes(mark),
    );
    const shown = changes
      .slice(0, FIRST_CHANGES)
      .flatMap(({ sides }) => sides.map((text, side) => short(text) && element(side ? "ins" : "del", {}, short(text))));
    summary.append(`${counted(changes.length, "change")} since the one below`, ...shown.filter(Boolean));
  });
  return summary;
}

function showSpace() {
  const folders = new Map(data.space.map(([name, bytes]) => [name, { bytes, ticked: 0, open: 0 }]));
  const folderOf = (name) => folders.get(name) ?? (name.includes("/") ? folderOf(name.replace(/\/[^/]*$/, "")) : {});
  for (const review of reviews) {
    const unticked = review.outcome.open.filter((member) => !review.isTicked(member));
    for (const [part, members] of Object.entries({ ticked: review.outcome.ticked, open: unticked })) {
      for (const member of members) folderOf(review.names[member])[part] += review.file(member).size;
    }
  }
  const bars = [...folders].slice(0, FIRST_FOLDERS).map(([name, { bytes, ticked, open }]) => {
    const parts = Object.entries({ ticked, open, rest: bytes - ticked - open }).map(([className, size]) => {
      const part = span(className);
      part.style.width = `${(100 * size) / (data.space[0][1] || 1)}%`;
      return part;
    });
    return element(
      "li",
      {},
      nameElement(name),
      span("bar", ...parts),
      span("quiet", `${ticked ? `${sizeText(ticked)} of ` : ""}${sizeText(bytes)}`),
    );
  });
  byId("space").replaceChildren(...bars);
}

class FolderCard {
  constructor(line) {
    const holds = { identical: "is the same as", contained: "is all in", overlapping: "is mostly in" }[line.relation];
    const own = line.only_in_copy;
    const action = (label, goes) =>
      button(label, () => act(() => decideFolder(line, goes)), { ariaLabel: `${label}: ${legible(line.copy)}` });
    Object.assign(this, {
      line,
      status: span("tag status"),
      buttons: [action("Copies go", true), action("They stay", false)],
    });
    this.element = element(
      "li",
      { className: "panel folder" },
      element("p", {}, nameElement(line.copy), span("quiet", ` ${holds} `), nameElement(line.keep)),
      span("quiet", `${counted(line.files, "file")}, ${sizeText(line.bytes)}`),
      this.status,
      ...this.buttons,
      own.length > 0 &&
        element(
          "details",
          {},
          element("summary", {}, `${counted(own.length, "file")} only there, which will stay`),
          own.map(legible).join("\n"),
        ),
    );
    this.update();
  }

  update() {
    const all = placesInFolder(this.line);
    const ticked = sum(all, ({ review, member }) => review.isTicked(member));
    const isDecided = !all.some(isOpenInFolder);
    this.status.textContent = all.length
      ? `${isDecided ? "Decided" : "Undecided"}, ${ticked.toLocaleString("en")} ticked`
      : "Never moved";
    this.element.classList.toggle("decided", isDecided && all.length > 0);
    for (const each of this.buttons) Object.assign(each, { disabled: isDecided, hidden: !all.length });
  }
}

const folderCards = [];

function addFolders(count) {
  for (const line of data.folders.slice(folderCards.length, count)) {
    folderCards.push(new FolderCard(line));
    byId("folders").append(folderCards.at(-1).element);
  }
  byId("all-folders").hidden = folderCards.length === data.folders.length;
}

function showPlan() {
  showSpace();
  for (const card of folderCards) card.update();
  addFolders(FIRST_FOLDERS);
  byId("all-folders").onclick = onbeforeprint = () => addFolders(Infinity);
}
