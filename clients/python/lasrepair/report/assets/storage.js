// Keeps the verdicts in the browser's localStorage, under the digest of this report's content.

const STORAGE_KEY = `lasrepair-report-1:${byId("data").dataset.digest}`;
/** Each change is stored as one letter, a capital if its verdict is its own. */
const LETTERS = { accepted: "a", rejected: "r", edited: "e" };
const NO_VERDICT = "-";
const STATUSES = new Map(Object.entries(LETTERS).map(([status, letter]) => [letter, status]));
const TROUBLES = {
  unavailable:
    "This browser does not let the page store verdicts. Download them before you close it.",
  full: "This browser's storage is full, so new verdicts are not kept. Download before you close.",
  damaged: "The verdicts stored for this report could not be read, so it starts without them.",
};

/** `isAtRisk`: some verdict is neither stored nor downloaded. */
const storage = { trouble: null, isAtRisk: false, isLoading: false };

function packedVerdicts() {
  const edits = {};
  const letters = changes.map((change) => {
    if (change.value !== change.found.value) edits[change.index] = change.value;
    const letter = LETTERS[change.status] ?? NO_VERDICT;
    return change.isSingle ? letter.toUpperCase() : letter;
  });
  return JSON.stringify({ letters: letters.join(""), edits });
}

/** The fields of every change, or null if the text is not what `packedVerdicts` gives. */
function unpackedVerdicts(text) {
  try {
    const { letters, edits } = JSON.parse(text);
    if (letters.length !== changes.length) return null;
    return changes.map((change, i) => {
      const status = STATUSES.get(letters[i].toLowerCase());
      if (!status) return takeBack(change);
      const value = typeof edits[i] === "string" ? edits[i] : change.found.value;
      return { status, value, isSingle: !STATUSES.has(letters[i]) };
    });
  } catch {
    return null;
  }
}

function saveVerdicts() {
  if (storage.isLoading) return;
  const hasVerdicts = changes.some(isReviewed);
  try {
    if (hasVerdicts) localStorage.setItem(STORAGE_KEY, packedVerdicts());
    else localStorage.removeItem(STORAGE_KEY);
    storage.trouble = null;
  } catch (error) {
    storage.trouble = error.name === "QuotaExceededError" ? TROUBLES.full : TROUBLES.unavailable;
  }
  storage.isAtRisk = hasVerdicts && storage.trouble !== null;
}

function loadVerdicts() {
  let text;
  try {
    text = localStorage.getItem(STORAGE_KEY);
  } catch {
    storage.trouble = TROUBLES.unavailable;
    return;
  }
  const verdicts = text === null ? changes.map(takeBack) : unpackedVerdicts(text);
  storage.trouble = verdicts ? null : TROUBLES.damaged;
  verdicts?.forEach((verdict, i) => Object.assign(changes[i], verdict));
}

/** Follows another tab of the same report, which this one would otherwise overwrite. */
function followOtherTab({ key }) {
  if (key !== STORAGE_KEY || storage.isAtRisk) return;
  loadVerdicts();
  earlierSteps.length = 0;
  storage.isLoading = true;
  announce(changes);
  storage.isLoading = false;
}

loadVerdicts();
watchers.push(saveVerdicts);
addEventListener("storage", followOtherTab);
addEventListener("beforeunload", (event) => storage.isAtRisk && event.preventDefault());
