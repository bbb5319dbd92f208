// Every change goes through `act`, which makes it undoable, saves it in the browser, and says what it did.

const STORAGE_KEY = `lshdedup-review-1:${JSON.stringify(data.scope)}`;
const session = { undoable: [], isSaved: true, isDownloaded: true, onChange() {} };

function settle(message) {
  try {
    localStorage.setItem(STORAGE_KEY, textToSave(session.inThePage));
    session.isSaved = true;
  } catch {
    session.isSaved = false; // storage is refused, or full
  }
  session.isDownloaded = false;
  session.onChange(message);
}

// `change()` returns the message.
function act(change) {
  const [states, carriedBefore] = [reviews.map((review) => review.state), carried];
  const message = change();
  const changed = reviews.filter((review) => review.state !== states[review.number]);
  if (!changed.length && carried === carriedBefore) return session.onChange(message);
  session.undoable.push({ states: changed.map((review) => [review, states[review.number]]), carriedBefore, message });
  settle(message);
}

// Returns the first group that it changed.
function undo() {
  const last = session.undoable.pop();
  if (!last) return session.onChange("There is nothing to undo.");
  for (const [review, state] of last.states) review.state = state;
  carried = last.carriedBefore;
  settle(`Undone: ${last.message}`);
  return last.states[0]?.[0];
}

// From the decisions that the page was made with.
function startAgain() {
  for (const review of reviews) review.state = UNTOUCHED;
  carried = new Map();
  adoptLines(data.earlier);
  session.inThePage = carried;
  return "The review is as it was when the page was made.";
}

function resume() {
  startAgain();
  session.undoable = [];
  try {
    adoptLines(JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "[]"));
  } catch {
    session.isSaved = false;
  }
}

addEventListener("storage", ({ key }) => {
  if (key !== STORAGE_KEY) return;
  resume();
  session.onChange("The review was changed in another tab.");
});
addEventListener("beforeunload", (event) => {
  if (!session.isSaved && !session.isDownloaded) event.preventDefault();
});
