// Plays frames that were computed beforehand, so that stepping and scrubbing never wait for the server.
import { element, setText } from "./dom.js";
import { numbers } from "./packed.js";
import { View } from "./view.js";

const players = new WeakMap();

Object.assign(element("link", "", document.head), { rel: "stylesheet", href: new URL("player.css", import.meta.url) });

export function update({ parentElement, data, setTriggerValue }) {
  if (!players.get(parentElement)?.root.isConnected) players.set(parentElement, new Player(parentElement));
  players.get(parentElement).load(data, setTriggerValue);
}

function row(packed, frame) {
  const width = Number(packed.shape.split(",")[1]);
  return numbers(packed).slice(frame * width, (frame + 1) * width);
}

function traceAt({ counts, rows, marks, ...trace }, frame) {
  for (const name of counts ? ["x", "y"] : []) trace[name] = numbers(trace[name]).slice(0, counts[frame]);
  for (const name in rows) trace[name] = row(rows[name], frame);
  for (const name in marks) trace.marker = { ...trace.marker, [name]: row(marks[name], frame) };
  return trace;
}

function panelAt({ pages, ...panel }, frame) {
  Object.assign(panel, pages?.[frame]);
  if (panel.traces) panel.traces = panel.traces.map((trace) => traceAt(trace, frame));
  return panel;
}

class Player {
  constructor(parent) {
    this.root = element("div", "ns-player", parent);
    const bar = (this.bar = element("div", "ns-transport", this.root));
    const button = (text, action) => Object.assign(element("button", "", bar), { textContent: text, onclick: action });
    this.toggle = button("Play", () => (this.playing ? this.hold(this.frame) : this.play()));
    button("Back", () => this.hold(this.frame - 1));
    button("Step", () => this.hold(this.frame === this.last ? 0 : this.frame + 1));
    this.scrubber = Object.assign(element("input", "", bar), { type: "range", min: 0, ariaLabel: "Frame" });
    this.scrubber.oninput = () => this.hold(Number(this.scrubber.value));
    this.view = new View(this.root);
    this.view.onClick = (click) => this.send("click", click);
  }

  get last() {
    return this.data.captions.length - 1;
  }

  load(data, send) {
    const before = this.data;
    const ended = before && this.frame === this.last;
    Object.assign(this, { data, send });
    this.scrubber.max = this.last;
    this.bar.style.display = data.waiting ? "none" : "";
    if (data.waiting) this.pause();
    if (!before) return this.show((this.linked = data.frame) ?? 0);
    const released = before.waiting && !data.waiting && this.frame === 0;
    if (data.waiting || (before.take === data.take && !released)) return this.show(ended ? this.last : this.frame);
    if (data.stepwise) return this.show(1);
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.show(this.last);
    this.play(0);
  }

  play(from = this.frame === this.last ? 0 : this.frame) {
    this.pause();
    const tick = (frame) => {
      this.playing = frame < this.last && this.root.isConnected;
      this.show(frame);
      if (this.playing) this.timer = setTimeout(() => tick(this.frame + 1), 1000 * this.data.seconds[this.frame]);
    };
    tick(from);
    this.link(null);
  }

  pause() {
    this.playing = false;
    clearTimeout(this.timer);
  }

  hold(frame) {
    this.pause();
    this.show(frame);
    this.link(this.frame);
  }

  // The frame that the user holds goes into the URL, once they have settled on it.
  link(frame) {
    clearTimeout(this.linking);
    if (frame === this.linked) return;
    this.linking = setTimeout(() => this.root.isConnected && this.send("held", { frame: (this.linked = frame) }), 400);
  }

  show(wanted) {
    const { columns, captions, summary, ...rest } = this.data;
    const frame = (this.frame = this.scrubber.value = Math.max(0, Math.min(wanted, this.last)));
    setText(this.toggle, this.playing ? "Pause" : frame === this.last ? "Replay" : "Play");
    this.scrubber.ariaValueText = captions[frame];
    this.view.offer({
      ...rest,
      columns: columns.map((column) => column.map((panel) => panelAt(panel, frame))),
      iteration: frame,
      status: { state: this.playing ? "playing" : "held", headline: captions[frame], detail: summary, progress: 0 },
    });
  }
}
