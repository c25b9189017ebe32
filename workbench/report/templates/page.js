"use strict";

const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = header.classList.contains("number");
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[header.cellIndex];
    return { row, key: numeric ? cell.dataset.key : cell.textContent };
  });
  // Empty cells go last in either direction.
  keyed.sort((a, b) => !a.key - !b.key || direction * (numeric ? a.key - b.key : collator.compare(a.key, b.key)));
  body.replaceChildren(...keyed.map((entry) => entry.row));
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

for (const button of document.querySelectorAll("table.sortable th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}

for (const link of document.querySelectorAll("main a")) {
  link.addEventListener("click", () => (document.getElementById(link.hash.slice(1)).open = true));
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = Array.from(document.querySelectorAll("details:not([open]):not(.screen)"));
  for (const details of unfolded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
});
