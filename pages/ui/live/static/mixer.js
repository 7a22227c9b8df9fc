// One transport for a recording's sources, with a strip for each beside the spectrogram.
import { Deck } from "./deck.js";
import { element, setText } from "./dom.js";
import { Spectrogram } from "./spectrogram.js";

const mixers = new WeakMap();

Object.assign(element("link", "", document.head), { rel: "stylesheet", href: new URL("mixer.css", import.meta.url) });

export function update({ parentElement, data, setTriggerValue }) {
  if (!mixers.get(parentElement)?.root.isConnected) mixers.set(parentElement, new Mixer(parentElement));
  mixers.get(parentElement).load(data, (action) => setTriggerValue("action", action));
}

function button(parent, textContent, title, onclick) {
  return Object.assign(element("button", "", parent), { textContent, title, onclick });
}

async function fetched(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(response.statusText);
  return response.arrayBuffer();
}

class Mixer {
  deck = new Deck();
  channels = [];
  hearsMix = false;

  constructor(parent) {
    this.root = element("div", "ns-mixer", parent);
    this.root.dataset.testid = "mixer";
    const [left, right] = ["ns-tape", "ns-desk"].map((name) => element("div", name, this.root));

    const bar = element("div", "ns-controls", left);
    this.toggle = button(bar, "Play", "", () => this.toggled());
    this.toggle.className = "ns-play";
    this.clock = element("span", "ns-clock", bar);
    this.hint = element("span", "ns-hint", bar);
    this.marking = element("div", "ns-controls ns-marking", bar);
    this.name = Object.assign(element("input", "", this.marking), { placeholder: "Name of the source", ariaLabel: "Name of the source", maxLength: 40 });
    this.name.onkeydown = (event) => event.key === "Enter" && this.useStretch("example");
    button(this.marking, "Mark as example", "One source plays alone here: pull it out of the rest.", () => this.useStretch("example"));
    this.cut = button(this.marking, "Use as segment", "Work on this stretch only.", () => this.useStretch("segment"));
    this.whole = button(bar, "Whole recording", "Read all of it, in place of this segment.", () => this.send({ type: "whole" }));
    this.picture = new Spectrogram(left, { onSeek: (time) => this.select(null, time), onSelect: (stretch) => this.select(stretch, stretch[0]) });

    this.master = element("div", "ns-controls", right);
    this.mix = button(this.master, "Hear the mix", "Switch to the recording as it is, and back, to compare.", () => {
      this.hearsMix = !this.hearsMix;
      this.apply();
    });
    button(this.master, "Download the remix", "What you hear, as a WAV file at full quality.", () => this.download(this.gains));
    this.strips = element("div", "ns-strips", right);
    this.waiting = element("div", "ns-waiting", right);
    setText(this.waiting, "The sources come here when a run is paused or finished, each with solo, mute and volume.");
    this.note = element("div", "ns-hint", right);
  }

  get gains() {
    const anySolo = this.channels.some((channel) => channel.solo);
    return this.channels.map(({ solo, mute, volume }) => (this.hearsMix ? 1 : (anySolo ? solo : !mute) ? volume : 0));
  }

  async load(data, send) {
    const before = this.data;
    Object.assign(this, { data, send });
    this.root.style.setProperty("--ns-height", `${data.height}px`);
    this.picture.label(data);
    setText(this.note, data.note);
    this.cut.hidden = !data.can_cut;
    if (data.download && this.isDownloading) {
      this.isDownloading = false;
      Object.assign(element("a", ""), { href: data.download.url, download: data.download.name }).click();
    }
    const same = (part) => before && JSON.stringify(part(before)) === JSON.stringify(part(data));
    if (!same(({ tracks }) => tracks.map(({ name, colour }) => [name, colour]))) this.build();
    const isSameRecording = same(({ start, seconds }) => [start, seconds]);
    if (!isSameRecording) this.deck.pause();
    this.select(isSameRecording ? this.picture.selection : null, isSameRecording ? null : 0);
    if (!same(({ tracks, layers }) => [layers, tracks.map((track) => track.url)])) await this.fetchTracks();
  }

  async fetchTracks() {
    const { tracks, layers, rate } = this.data, turn = (this.turn = Symbol());
    this.layers = null;
    this.root.dataset.state = "loading";
    try {
      const [picture, ...sounds] = await Promise.all([layers, ...tracks.map((track) => track.url)].map(fetched));
      const buffers = await Deck.decode(sounds, rate);
      if (turn !== this.turn) return;
      this.layers = new Uint8Array(picture);
      this.deck.load(buffers);
      this.apply();
      this.root.dataset.state = "ready";
    } catch {
      if (turn === this.turn) setText(this.note, "The sound did not arrive. Reload the page.");
    }
    this.show();
  }

  build() {
    const { tracks, shape } = this.data, isSeparated = shape[0] > 1;
    this.master.hidden = this.strips.hidden = !isSeparated;
    this.waiting.hidden = isSeparated;
    this.hearsMix = false;
    this.strips.replaceChildren();
    this.channels = tracks.map(({ name, colour }, k) => {
      const channel = { solo: false, mute: false, volume: 1 };
      if (!isSeparated) return channel;
      const strip = Object.assign(element("div", "ns-strip", this.strips), { role: "group", ariaLabel: name });
      strip.style.setProperty("--ns-colour", `rgb(${colour})`);
      Object.assign(element("span", "", strip), { textContent: name, title: name });
      const change = (values) => {
        Object.assign(channel, values);
        this.hearsMix = false;
        this.apply();
      };
      const solo = button(strip, "Solo", "Hear only the soloed sources.", () => change({ solo: !channel.solo }));
      const mute = button(strip, "Mute", "Leave this source out.", () => change({ mute: !channel.mute }));
      const fader = Object.assign(element("input", "", strip), { type: "range", min: 0, max: 2, step: 0.05, value: 1, ariaLabel: "Volume" });
      fader.title = "Volume, from silent to twice the recording's.";
      fader.oninput = () => change({ volume: Number(fader.value) });
      button(strip, "WAV", "Download this source.", () => this.download(tracks.map((_, other) => Number(other === k)), k));
      channel.nodes = { strip, solo, mute };
      return channel;
    });
  }

  apply() {
    const gains = this.gains;
    this.deck.setGains(gains);
    this.root.dataset.gains = gains;
    this.mix.ariaPressed = this.hearsMix;
    this.channels.forEach(({ nodes, solo, mute }, k) => {
      if (!nodes) return;
      nodes.solo.ariaPressed = solo;
      nodes.mute.ariaPressed = mute;
      nodes.strip.classList.toggle("ns-silent", !gains[k]);
    });
    cancelAnimationFrame(this.painting);
    this.painting = requestAnimationFrame(() => this.layers && this.picture.paint(this.layers, gains));
  }

  // A selected stretch plays in a loop.
  select(stretch, time) {
    this.picture.select(stretch);
    if (time !== null) this.deck.seek(time, stretch);
    this.marking.hidden = !stretch;
    this.whole.hidden = Boolean(stretch) || !this.data.is_cut;
    const [from, to] = (stretch ?? []).map((each) => (this.data.start + each).toFixed(1));
    setText(this.hint, stretch ? `${from} to ${to} s` : "Drag on the spectrogram to mark an example or a segment.");
    this.show();
  }

  useStretch(type) {
    const [start, stop] = this.picture.selection.map((each) => this.data.start + each);
    this.send({ type, start, stop, name: this.name.value });
    this.name.value = "";
    this.select(null, this.deck.position);
  }

  download(gains, track = null) {
    this.isDownloading = true;
    this.send({ type: "download", gains, track });
  }

  toggled() {
    this.deck.playing ? this.deck.pause() : this.deck.play();
    clearInterval(this.ticking);
    // A timer, as animation frames stop in a hidden tab, where the sound must still end with its page.
    this.ticking = setInterval(() => {
      if (!this.root.isConnected) this.deck.close();
      if (!this.deck.playing) clearInterval(this.ticking);
      this.show();
    }, 30);
    this.show();
  }

  show() {
    const { start, seconds } = this.data, { position, playing, buffers } = this.deck;
    this.toggle.disabled = !buffers.length;
    setText(this.toggle, playing ? "Pause" : "Play");
    this.toggle.ariaLabel = playing ? "Pause the sound" : "Play"; // the run has a Pause of its own
    setText(this.clock, `${(start + position).toFixed(1)} / ${(start + seconds).toFixed(1)} s`);
    this.picture.point(position);
  }
}
