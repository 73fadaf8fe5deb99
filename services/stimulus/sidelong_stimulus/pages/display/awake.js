/** Keeps the screen on where the browser allows it, which is only over HTTPS or on localhost. */
export class WakeLock {
  /** @type {WakeLockSentinel | undefined} */
  #sentinel;

  constructor() {
    // The browser lets go whenever the page is hidden.
    document.addEventListener("visibilitychange", () => this.request());
  }

  get held() {
    return this.#sentinel?.released === false;
  }

  async request() {
    if (this.held || document.hidden) return;
    this.#sentinel = await navigator.wakeLock?.request("screen").catch(() => undefined);
  }
}
