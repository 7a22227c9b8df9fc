// Plays several tracks from one clock, so that they stay in step to the sample.
export class Deck {
  buffers = [];
  gains = [];
  nodes = [];
  playing = false;
  loop = null; // [from, to] in seconds
  #place = 0;
  #since = 0;

  get position() {
    if (!this.playing) return this.#place;
    const now = this.#place + Math.max(0, this.context.currentTime - this.#since);
    if (!this.loop) return Math.min(now, this.duration);
    const [from, to] = this.loop;
    return now < to ? now : from + ((now - from) % (to - from));
  }

  get duration() {
    return this.buffers[0]?.duration ?? 0;
  }

  // Decoded at their own rate, which takes the least memory.
  static decode(contents, rate) {
    const decoder = new OfflineAudioContext(1, 1, Math.min(Math.max(rate, 8000), 96000));
    return Promise.all(contents.map((content) => decoder.decodeAudioData(content)));
  }

  load(buffers) {
    this.#restarting(() => (this.buffers = buffers));
  }

  seek(seconds, loop = null) {
    this.#restarting(() => {
      this.#place = seconds;
      this.loop = loop && loop[0] < this.duration ? [loop[0], Math.min(loop[1], this.duration)] : null;
    });
  }

  setGains(gains) {
    this.gains = gains;
    this.nodes.forEach(({ volume }, k) => volume.gain.setTargetAtTime(gains[k] ?? 0, this.context.currentTime, 0.01));
  }

  play() {
    if (this.playing || !this.buffers.length) return;
    this.context ??= new AudioContext();
    this.context.resume();
    if (this.#place >= this.duration) this.#place = 0;
    this.#since = this.context.currentTime + 0.03;
    const [loopStart, loopEnd] = this.loop ?? [0, 0];
    this.nodes = this.buffers.map((buffer, k) => {
      const source = new AudioBufferSourceNode(this.context, { buffer, loop: Boolean(this.loop), loopStart, loopEnd });
      const volume = new GainNode(this.context, { gain: this.gains[k] ?? 0 });
      source.connect(volume).connect(this.context.destination);
      source.start(this.#since, this.#place);
      return { source, volume };
    });
    this.nodes[0].source.onended = () => {
      this.pause();
      this.#place = 0;
    };
    this.playing = true;
  }

  pause() {
    this.#place = this.position;
    this.playing = false;
    for (const { source, volume } of this.nodes.splice(0)) {
      source.onended = null;
      source.stop();
      volume.disconnect();
    }
  }

  close() {
    this.pause();
    this.context?.close();
    this.context = null;
  }

  #restarting(change) {
    const wasPlaying = this.playing;
    this.pause();
    change();
    if (wasPlaying) this.play();
  }
}
