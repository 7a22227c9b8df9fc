// The button that saves a panel's table. Its text comes with the panel, so it is always the one on the screen.
import { element } from "./dom.js";

export function downloadButton(parent) {
  const button = Object.assign(element("button", "ns-download", parent), { textContent: "CSV", hidden: true });
  return (file, title) => {
    button.hidden = !file;
    button.ariaLabel = button.title = `Download as CSV: ${title || "this table"}`;
    button.onclick = () => {
      const href = URL.createObjectURL(new Blob([file.text], { type: "text/csv" }));
      Object.assign(element("a", ""), { href, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    };
  };
}
