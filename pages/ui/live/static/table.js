// Rows of text under a heading row.
import { element, resize, setText } from "./dom.js";

function picture(svg) {
  return `url("data:image/svg+xml,${encodeURIComponent(svg.replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"'))}")`;
}

export function table(body) {
  const grid = element("table", "", body);
  return {
    paint(spec) {
      resize(grid, spec.rows.length, () => element("tr", "")).forEach((row, index) => {
        const cells = resize(row, spec.rows[index].length, () => element(index ? "td" : "th", ""));
        cells.forEach((cell, place) => setText(cell, spec.rows[index][place]));
        cells[0].style.setProperty("--ns-colour", spec.colours[index] ?? "");
        cells[0].classList.toggle("ns-keyed", Boolean(spec.colours[index]));
        cells[0].style.setProperty("--ns-swatch", spec.swatches[index] ? picture(spec.swatches[index]) : "");
        cells[0].classList.toggle("ns-swatched", Boolean(spec.swatches[index]));
      });
    },
  };
}
