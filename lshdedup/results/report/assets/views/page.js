// The bar at the foot: progress, undo, loading and downloading. It also starts the page.

const tickedCount = () => sum(reviews, (review) => review.outcome.ticked.length);

function showProgress(message) {
  const [decided, bytes] = [decidedCount(), sum(reviews, (review) => review.outcome.bytes)];
  Object.assign(byId("progress"), { max: reviews.length, value: decided });
  const ticked = `${counted(tickedCount(), ...WORDS.ticked)} ticked${bytes ? `, ${sizeText(bytes)}` : ""}`;
  byId("tally").textContent =
    `${decided.toLocaleString("en")} of ${counted(reviews.length, WORDS.group)} decided; ${ticked}`;
  byId("message").textContent = message;
  byId("unsaved").hidden = session.isSaved;
  byId("undo").disabled = !session.undoable.length;
  if (data.kind === "tidy") showPlan();
}

function showCommands(name) {
  for (const each of document.querySelectorAll(".download")) each.textContent = name ?? "reviewed-DATE.jsonl";
  byId("next").hidden = !name || !document.querySelector(".download");
}

session.onChange = (message) => {
  for (const card of listing.cards) card.update();
  if (!session.isDownloaded) showCommands(); // or they would apply decisions that have been changed since
  showListing();
  showProgress(message);
};

// Each has a name of its own. The browser would call a second one "name (1)", and the command would apply the first.
let lastTime = 0;
function download(stem, ending, text) {
  lastTime = Math.max(lastTime + 1000, Date.now() - new Date().getTimezoneOffset() * 60_000);
  const name = `${stem}-${new Date(lastTime).toISOString().slice(0, 19).replaceAll(":", "").replace("T", "-")}.${ending}`;
  element("a", {
    href: URL.createObjectURL(new Blob([text], { type: "application/octet-stream" })),
    download: name,
  }).click();
  return name;
}

byId("download").onclick = () => {
  const lines = linesToDownload();
  if (!lines.length) return showProgress("There is nothing to download: nothing is ticked or decided yet.");
  const name = download("reviewed", "jsonl", lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
  session.isDownloaded = true;
  showCommands(name);
  const proposed = sum(lines, (line) => (line.proposed ? line.duplicates.length : 0));
  showProgress(`Downloaded ${name}, with every decision${proposed ? ` and ${counted(proposed, "proposed tick")}` : ""}.`);
};
byId("csv").onclick = () => {
  const count = counted(tickedCount(), ...WORDS.ticked);
  showProgress(
    tickedCount() ? `Downloaded ${download("matches", "csv", matchesAsCsv())}, with ${count}.` : "No match is ticked yet.",
  );
};
byId("close").onclick = () => (byId("next").hidden = true);
byId("undo").onclick = undoAndShow;
byId("reset").onclick = () => act(startAgain);
byId("load").onclick = () => byId("file").click();
byId("file").onchange = async ({ target }) => {
  const [file] = target.files;
  const text = await file.text();
  target.value = ""; // or the same file could not be chosen again
  act(() => load(file.name, text));
  listGroups();
};

for (const size of document.querySelectorAll("[data-bytes]")) size.textContent = sizeText(Number(size.dataset.bytes));
resume();
const isResumed = reviews.some((review) => review.state !== UNTOUCHED);
if (isResumed && decidedCount() < reviews.length) byId("status").value = "undecided";
sortGroups();
showProgress(isResumed ? "Your earlier decisions are back." : "Press J to start with the keyboard.");
