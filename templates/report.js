// A source scrolls within its own box, so the page stays where it is.
function bringUp(row) {
  const source = row.closest(".source");
  source.scrollTop += row.getBoundingClientRect().top - source.getBoundingClientRect().top - source.clientHeight / 3;
}
// Mark the line that a rule or a step stands for.
function reveal(node) {
  const file = node.closest("article");
  for (const old of file.querySelectorAll("tr.current")) old.classList.remove("current");
  const source = [...file.querySelectorAll(".source")].find((found) => found.dataset.path === node.dataset.path);
  const row = source?.querySelector(`tr[data-line="${node.dataset.line}"]`);
  if (row) {
    row.classList.add("current");
    bringUp(row);
  }
}
// Stepping through a run shows the store at that step.
function show(step) {
  for (const old of step.parentNode.children) old.classList.remove("current");
  step.classList.add("current");
  reveal(step);
}
for (const source of document.querySelectorAll(".source")) {
  const first = source.querySelector("tr.first") ?? source.querySelector("tr.marked");
  if (first) bringUp(first);
}
for (const rule of document.querySelectorAll("svg g, .folded p")) rule.addEventListener("click", () => reveal(rule));
for (const run of document.querySelectorAll(".run")) {
  const steps = [...run.querySelectorAll("li")];
  for (const step of steps) step.addEventListener("click", () => show(step));
  for (const button of run.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      const at = steps.findIndex((step) => step.classList.contains("current")) + Number(button.dataset.move);
      show(steps[Math.min(Math.max(at, 0), steps.length - 1)]);
    });
  }
}
