// Stepping through a run shows the store at that step, and marks the line of the rule that fires.
function show(step) {
  const file = step.closest("article");
  for (const old of [...step.parentNode.children, ...file.querySelectorAll("tr.current")]) old.classList.remove("current");
  step.classList.add("current");
  file.querySelector(`tr[data-line="${step.dataset.line}"]`)?.classList.add("current");
}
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
