// The stretch of time that a stack shows. Only the user changes it; the run only moves `now`.

const FEWEST_SCANS = 6;

export class View {
  now = 0;
  scan = 1;
  /** Seconds shown; null is the whole run. */
  span = null;
  /** Where the window ends; null follows the present. */
  end = null;

  get following() {
    return this.end === null;
  }

  window() {
    const to = this.end ?? Math.max(this.now, this.scan);
    return { from: Math.max(0, to - (this.span ?? to)), to };
  }

  follow(span) {
    Object.assign(this, { span, end: null });
  }

  /** Holds the window still, within the run. */
  hold({ from, to }) {
    const whole = Math.max(this.now, this.scan);
    this.span = Math.min(whole, Math.max(to - from, FEWEST_SCANS * this.scan));
    this.end = Math.min(whole, Math.max(this.span, (from + to + this.span) / 2));
  }

  zoom(factor) {
    const { from, to } = this.window();
    const span = Math.max((to - from) * factor, FEWEST_SCANS * this.scan);
    if (span >= this.now) this.follow(null);
    else if (this.following) this.follow(span);
    else this.hold({ from: (from + to - span) / 2, to: (from + to + span) / 2 });
  }

  /** Moves by a share of the window's length. */
  pan(share) {
    const { from, to } = this.window();
    const shift = share * (to - from);
    if (to + shift >= this.now) this.follow(this.span);
    else this.hold({ from: from + shift, to: to + shift });
  }
}
