// The changes, their groups, and the reader's verdicts on them.

const data = JSON.parse(byId("data").textContent);
const unpack = ([values, codes], i) => values[codes[i]];

const groups = data.groups.map(([section, description, isUniform]) => ({
  section: data.sections[section],
  description,
  isUniform,
  changes: [],
}));

/**
 * `found` is the job's outcome and never changes. A verdict sets `status` and `value`, and
 * `isSingle` if it was given to this cell alone, so that it overrules the group's.
 */
const changes = data.rows.map((row, index) => {
  const [value, status] = [unpack(data.value, index), unpack(data.status, index)];
  const change = {
    index,
    row,
    column: data.columns[index],
    group: groups[data.group[index]],
    old: unpack(data.old, index),
    confidence: data.confidences[index],
    reason: unpack(data.reason, index),
    found: { value, status },
    value,
    status,
    isSingle: false,
  };
  change.group.changes.push(change);
  return change;
});

const isReviewed = (change) => change.status !== change.found.status;
const isLabel = (change) => isReviewed(change) || change.status === "labelled";

// A verdict is a function that gives the fields to set in a change.
const accept = ({ value, found }) => ({ status: value === found.value ? "accepted" : "edited" });
const reject = () => ({ status: "rejected" });
const takeBack = ({ found }) => ({ ...found, isSingle: false });
const singly = (verdict) => (change) => ({ isSingle: true, ...verdict(change) });
/** An edit is always the cell's own. */
const jointly = (verdict) => (change) => ({
  isSingle: change.value !== change.found.value,
  ...verdict(change),
});

/** The cells that a verdict on the group reaches: those not overruled or, if none is left, all. */
function governed(group) {
  const rest = group.changes.filter((change) => !change.isSingle);
  return rest.length ? rest : group.changes;
}

const earlierSteps = [];
/** Each is called with the changes whose verdicts have just been set. */
const watchers = [];

/** Gives the changes a verdict, as one step to undo. */
function decide(chosen, verdict) {
  earlierSteps.push(chosen.map((c) => [c, c.status, c.value, c.isSingle]));
  for (const change of chosen) Object.assign(change, verdict(change));
  announce(chosen);
}

function undo() {
  const step = earlierSteps.pop();
  for (const [change, status, value, isSingle] of step) {
    Object.assign(change, { status, value, isSingle });
  }
  announce(step.map(([change]) => change));
}

function announce(altered) {
  for (const watcher of watchers) watcher(altered);
}
