// Rows of text under a heading row.
import { element, resize, setText } from "./dom.js";

export function table(body) {
  const grid = element("table", "", body);
  return {
    paint(spec) {
      resize(grid, spec.rows.length, () => element("tr", "")).forEach((row, index) => {
        const cells = resize(row, spec.rows[index].length, () => element(index ? "td" : "th", ""));
        cells.forEach((cell, place) => setText(cell, spec.rows[index][place]));
        cells[0].style.setProperty("--ns-colour", spec.colours[index] ?? "");
        cells[0].classList.toggle("ns-keyed", Boolean(spec.colours[index]));
      });
    },
  };
}
