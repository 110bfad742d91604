// The bar that stays in view: progress, undo, where the verdicts are kept, and the downloads.

const KEPT = "Verdicts are kept in this browser.";

function showProgress() {
  const reviewed = changes.filter(isReviewed).length;
  byId("reviewed").textContent = `${count(reviewed)} of ${count(changes.length)} reviewed`;
  byId("kept").textContent = storage.trouble ?? KEPT;
  byId("kept").classList.toggle("trouble", storage.trouble !== null);
  byId("undo").disabled = !earlierSteps.length;
  byId("clear").disabled = !reviewed && storage.trouble !== TROUBLES.damaged;
  byId("save-labels").disabled = !changes.some(isLabel);
}

onClick({
  undo,
  clear: () => decide(changes.filter(isReviewed), takeBack),
  "save-changes": () => download("changes.csv", changesFile()),
  "save-labels": () => download("labels.csv", labelsFile()),
});
watchers.push(showProgress);
showProgress();
