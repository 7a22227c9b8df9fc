// Fetches a busy run's frames for a view, each while the one before it is being painted.
const RETRY_MS = 1000;
const TELL_AGAIN_MS = 5000; // that the page is out of date, in case it did not hear

const sleep = (ms) => new Promise((done) => setTimeout(done, ms));

export class Feed {
  constructor(view, data) {
    this.view = view;
    this.url = data.feed.url;
    this.closing = new AbortController();
    this.take(data);
    this.follow(new URL(this.url, document.baseURI));
  }

  // From a pass of the page, whose frame may be older than the one on the screen.
  take(data) {
    if (data.feed.phase !== this.phase) Object.assign(this, { phase: data.feed.phase, toldAt: undefined });
    if (!this.data || (data.iteration ?? -1) > (this.data.iteration ?? -1)) this.view.offer((this.data = data));
  }

  close() {
    this.closing.abort();
  }

  async follow(url) {
    const { signal } = this.closing;
    while (!signal.aborted) {
      const asked = performance.now();
      url.searchParams.set("after", this.data.iteration);
      const response = await fetch(url, { signal }).catch(() => null);
      const reply = await response?.json().catch(() => null);
      if (signal.aborted) return;
      // Where something else answers in place of the feed, each pass of the page brings a frame.
      if (response && reply?.phase !== this.phase && !(asked - this.toldAt < TELL_AGAIN_MS)) {
        this.toldAt = asked;
        this.view.onStale();
      }
      if (!reply) {
        await sleep(RETRY_MS);
        continue;
      }
      if (reply.parts) reply.stage.columns.splice(-1, 1, reply.parts);
      await this.painted;
      if (signal.aborted) return;
      if (reply.stage && !(reply.stage.iteration < this.data.iteration)) {
        this.painted = this.view.offer((this.data = { ...this.data, ...reply.stage }));
      }
      const early = asked + 1000 * reply.gap - performance.now();
      if (early > 0) await sleep(early);
    }
  }
}
