// The mixer's picture: what is heard, coloured by source, with a playhead and a stretch that can be dragged out.
import { element, resize, setText } from "./dom.js";

const SHORTEST_DRAG = 4; // pixels

export class Spectrogram {
  constructor(parent, { onSeek, onSelect }) {
    this.root = element("div", "ns-sound", parent);
    this.frequencies = element("div", "ns-hertz", this.root);
    this.area = Object.assign(element("div", "ns-area", this.root), { tabIndex: 0, role: "slider", ariaLabel: "Position" });
    this.canvas = element("canvas", "", this.area);
    [this.marks, this.stretch, this.playhead] = ["ns-marks", "ns-stretch", "ns-playhead"].map((name) => element("div", name, this.area));
    this.times = element("div", "ns-times", this.root);
    this.select(null);

    let pressed = null;
    const dragged = (event) => Math.abs(event.clientX - pressed.clientX) >= SHORTEST_DRAG;
    const between = (event) => [this.timeAt(pressed), this.timeAt(event)].sort((a, b) => a - b);
    this.area.onpointerdown = (event) => {
      pressed = event;
      this.area.setPointerCapture(event.pointerId);
    };
    this.area.onpointermove = (event) => pressed && dragged(event) && this.select(between(event));
    this.area.onpointerup = (event) => {
      if (pressed && dragged(event) && between(event)[0] < between(event)[1]) onSelect(between(event));
      else if (pressed) onSeek(this.timeAt(event));
      pressed = null;
    };
    this.area.onpointercancel = () => (pressed = null);
    // The arrows move the playhead, and with Shift they stretch a selection from it.
    this.area.onkeydown = (event) => {
      const step = { ArrowLeft: -0.5, ArrowRight: 0.5 }[event.key];
      if (!step) return;
      event.preventDefault();
      const [from, to] = (event.shiftKey && this.selection) || [this.position, this.position];
      const moved = Math.min(Math.max(to + step, 0), this.data.seconds);
      event.shiftKey && moved > from ? onSelect([from, moved]) : onSeek(moved);
    };
  }

  timeAt(event) {
    const { left, width } = this.area.getBoundingClientRect();
    return Math.min(Math.max((event.clientX - left) / width, 0), 1) * this.data.seconds;
  }

  place(node, from, to) {
    node.style.left = `${(100 * from) / this.data.seconds}%`;
    if (to !== undefined) node.style.width = `${(100 * (to - from)) / this.data.seconds}%`;
  }

  label(data) {
    this.data = data;
    const { start, seconds, ticks, marks } = data;
    const labels = (parent, count) => resize(parent, count, () => element("span", ""));
    labels(this.frequencies, ticks.length).forEach((node, k) => {
      node.style.bottom = `${100 * ticks[k][0]}%`;
      setText(node, k === ticks.length - 1 ? `${ticks[k][1]}${ticks[k][1].endsWith("k") ? "" : " "}Hz` : ticks[k][1]);
    });
    const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300].find((each) => seconds / each <= 10) ?? 1200;
    const first = Math.ceil(start / step);
    labels(this.times, Math.max(0, Math.floor((start + 0.985 * seconds) / step) - first + 1)).forEach((node, k) => {
      this.place(node, (first + k) * step - start);
      setText(node, `${Number(((first + k) * step).toFixed(1))} s`);
    });
    labels(this.marks, marks.length).forEach((node, k) => {
      this.place(node, marks[k][1] - start, marks[k][2] - start);
      setText(node, marks[k][0]);
    });
  }

  select(stretch) {
    this.selection = stretch;
    this.stretch.hidden = !stretch;
    if (stretch) this.place(this.stretch, ...stretch);
  }

  point(seconds) {
    this.position = seconds;
    this.place(this.playhead, seconds);
    this.area.ariaValueNow = (this.data.start + seconds).toFixed(1);
  }

  // `layers` are the loudness of the mix, and then each track's share of it.
  paint(layers, gains) {
    const { shape: [count, height, width], tracks, heat, decibels } = this.data;
    const size = height * width, image = new ImageData(width, height), pixels = image.data.fill(255);
    const inks = tracks.map((track) => track.colour);
    for (let i = 0; i < size; i++) {
      if (count === 1) {
        for (let c = 0; c < 3; c++) pixels[4 * i + c] = heat[3 * layers[i] + c];
        continue;
      }
      let heard = 0, weights = 1e-9, red = 0, green = 0, blue = 0;
      for (let k = 0; k < count - 1; k++) {
        const share = (gains[k] * layers[(k + 1) * size + i]) / 255, weight = share * share;
        heard += share;
        weights += weight;
        red += weight * inks[k][0];
        green += weight * inks[k][1];
        blue += weight * inks[k][2];
      }
      const level = Math.max(0, layers[i] / 255 + (20 / decibels) * Math.log10(heard + 1e-9));
      const scale = Math.min(1.45 * level, 1.05) / weights, glow = 10 + 90 * level ** 5;
      pixels[4 * i] = glow + scale * red;
      pixels[4 * i + 1] = glow + scale * green;
      pixels[4 * i + 2] = glow + scale * blue;
    }
    Object.assign(this.canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  }
}
