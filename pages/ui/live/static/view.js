// Keeps one root for each component, and paints only the newest data it was given.
import { element, resize, setText } from "./dom.js";
import { cards } from "./cards.js";
import { downloadButton } from "./download.js";
import { Feed } from "./feed.js";
import { film } from "./film.js";
import "./focus.js";
import { grid } from "./grid.js";
import { mosaic } from "./mosaic.js";
import { loadPlotly, plot, readTheme } from "./plot.js";
import { table } from "./table.js";
import { versions } from "./versions.js";

const KINDS = { cards, film, grid, mosaic, plot, table, versions };
const views = new WeakMap();

const styled = new Promise((loaded) => {
  const link = Object.assign(element("link", "", document.head), { rel: "stylesheet", onload: loaded });
  link.href = new URL("view.css", import.meta.url);
});

export function update({ parentElement, data, setTriggerValue }) {
  if (!views.get(parentElement)?.root.isConnected) views.set(parentElement, new View(parentElement));
  const view = views.get(parentElement);
  view.onClick = (click) => setTriggerValue("click", click);
  view.onStale = () => setTriggerValue("stale", true);
  if (view.feed && view.feed.url === data.feed?.url) return view.feed.take(data);
  view.feed?.close();
  view.feed = data.feed && new Feed(view, data);
  if (!view.feed) view.play(data);
}

export class View {
  constructor(parent) {
    this.root = element("div", "ns-view", parent);
    this.status = element("div", "ns-status", this.root);
    this.headline = element("span", "ns-headline", this.status);
    this.detail = element("span", "ns-detail", this.status);
    this.progress = element("div", "ns-progress", element("div", "ns-track", this.status));
    this.status.hidden = true;
    this.grid = element("div", "ns-columns", this.root);
    this.panels = new Map();
    this.onClick = () => {};

    // Redrawing under a pressed pointer would cancel the drag.
    const release = () => setTimeout(() => ((this.held = false), this.paintSoon()), 60);
    this.root.addEventListener("pointerdown", () => (this.held = true), true);
    const listeners = new AbortController();
    for (const type of ["pointerup", "pointercancel", "blur"]) {
      window.addEventListener(type, () => this.held && release(), { signal: listeners.signal });
    }
    // Nothing tells a component of a new theme or of its own removal, so it looks.
    const timer = setInterval(() => {
      if (this.root.isConnected) return this.surroundings() !== this.painted && this.offer(this.data);
      clearInterval(timer);
      listeners.abort();
      this.feed?.close();
      for (const panel of this.panels.values()) panel.painter.close?.();
    }, 300);
  }

  surroundings() {
    return `${this.root.clientWidth} ${getComputedStyle(this.root).getPropertyValue("--st-text-color")}`;
  }

  // Stages that have not had their turn when the next lot arrives are dropped, so none queue up.
  play({ lead_up, seconds, ...last }) {
    const stages = [...lead_up.map((stage) => ({ ...last, ...stage })), last];
    const lot = JSON.stringify([last.revision, stages.map((stage) => stage.iteration)]);
    if (lead_up.length && lot === this.lot) return; // Streamlit hands the same data over more than once
    this.lot = lot;
    const next = (place) => {
      this.offer(stages[place]);
      if (stages[place + 1]) this.timer = setTimeout(next, (900 * seconds) / stages.length, place + 1);
    };
    clearTimeout(this.timer);
    next(0);
  }

  // Settles once the view has nothing left that it may paint. In a hidden tab, that is when it shows again.
  offer(data) {
    this.data = this.waiting = data;
    return this.paintSoon();
  }

  paintSoon() {
    return (this.painting ??= this.paintWaiting().catch(reportError));
  }

  async paintWaiting() {
    try {
      await styled;
      while (this.waiting && !this.held) {
        const data = this.waiting;
        this.waiting = null;
        await this.paint(data);
        await new Promise(requestAnimationFrame);
      }
    } finally {
      this.painting = null;
    }
  }

  async paint(data) {
    const surroundings = (this.painted = this.surroundings());
    const live = data.status?.state === "running";
    const context = { theme: readTheme(this.root), assets: data.assets, revision: data.revision, live };
    const wanted = new Set(data.columns.flat().map((spec) => spec.id));
    for (const [id, panel] of this.panels) {
      if (wanted.has(id)) continue;
      panel.painter.close?.();
      panel.frame.remove();
      this.panels.delete(id);
    }
    const columns = resize(this.grid, data.columns.length, () => element("div", "ns-column"));
    const placed = data.columns.flatMap((specs, index) => {
      columns[index].style.flexGrow = data.widths[index];
      return specs.map((spec, place) => [this.place(spec, columns[index], place), spec]);
    });
    const paint = ([panel, spec]) => {
      const size = `${panel.body.clientWidth} ${spec.fills && panel.body.clientHeight}`;
      const signature = `${surroundings} ${size} ${data.revision} ${live} ${JSON.stringify(spec)}`;
      if (signature === panel.signature) return null;
      panel.signature = signature;
      return panel.painter.paint(spec, context);
    };
    // A panel that fills its column has its height only once the others have theirs.
    await Promise.all(placed.filter(([, spec]) => !spec.fills).map(paint));
    await Promise.all(placed.filter(([, spec]) => spec.fills).map(paint));
    this.showStatus(data.status);
    loadPlotly(data.assets.plotly); // it takes a second or two, which should not follow a press on Run
    if (data.iteration === null || data.iteration === undefined) return;
    this.root.dataset.testid = "live-view";
    this.root.dataset.iteration = data.iteration;
  }

  place(spec, column, place) {
    if (!this.panels.has(spec.id)) {
      const frame = element("figure", "ns-panel");
      frame.dataset.panel = spec.id;
      const title = element("figcaption", "ns-title", frame);
      const offerFile = downloadButton(frame);
      const body = element("div", `ns-${spec.type}`, frame);
      const painter = KINDS[spec.type](body, (click) => this.onClick({ panel: spec.id, ...click }));
      this.panels.set(spec.id, { frame, title, offerFile, body, painter });
    }
    const panel = this.panels.get(spec.id);
    setText(panel.title, spec.title);
    panel.offerFile(spec.csv, spec.title);
    if (column.children[place] !== panel.frame) column.insertBefore(panel.frame, column.children[place] ?? null);
    return panel;
  }

  showStatus(status) {
    this.status.hidden = !status;
    if (!status) return;
    this.root.dataset.state = status.state;
    setText(this.headline, status.headline);
    setText(this.detail, status.detail);
    this.progress.style.transform = `scaleX(${status.progress})`;
  }
}
