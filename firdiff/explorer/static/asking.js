// Requests to the server, in lanes that keep an old answer from replacing a newer one.

// Milliseconds after which work counts as slow: it shows as busy, and may be overtaken.
const SLOW = 300;
// How many requests of one lane may be under way, so that slow ones cannot pile up.
const AT_ONCE = 3;
const GONE = "The server does not answer. Start firdiff explore again, and open its new address.";
const working = new Map();

export async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", body });
    if (!response.ok) return { error: await response.text() };
    const name = response.headers.get("Content-Disposition")?.match(/"(.*)"/)[1];
    return name ? { name, blob: await response.blob() } : await response.json();
  } catch {
    return { error: GONE };
  }
}

// Show an answer's error or notes, as text.
export function tell(id, { error, notes = [] }) {
  const box = document.getElementById(id);
  const texts = error ? [error] : notes;
  if (box.textContent === texts.join("")) return;
  box.replaceChildren(...texts.map((textContent) =>
    Object.assign(document.createElement("p"), { textContent, className: error ? "error" : "" })));
}

export async function busyWith(label, promise) {
  const show = () => {
    document.getElementById("busy").textContent = [...working.values()].findLast(Boolean) ?? "";
    document.body.dataset.working = working.size;
  };
  const timer = setTimeout(() => { working.set(promise, label && `${label}…`); show(); }, SLOW);
  working.set(promise, "");
  show();
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    working.delete(promise);
    show();
  }
}

export class Lane {
  // `ask` gives the question when it is sent, and `show` takes a good answer and its question.
  // The element `shownIn` fades while it lags behind. `pause` lets a drag settle first.
  constructor({ path, label, ask, show, fail = () => {}, shownIn, pause = 0 }) {
    Object.assign(this, { path, label, ask, show, fail, pause });
    this.element = document.getElementById(shownIn);
    this.wanted = this.sent = this.shown = this.running = 0;
  }

  refresh() {
    this.wanted += 1;
    if (this.pause) busyWith(this.label, new Promise((done) => setTimeout(done, this.pause + 20)));
    clearTimeout(this.timer);
    this.timer = this.pause ? setTimeout(() => this.#next(true), this.pause) : this.#next(true);
  }

  #next(isSettled = !this.pause) {
    this.isDue ||= isSettled;
    const mayOvertake = performance.now() - this.sentAt >= SLOW && this.running < AT_ONCE;
    if (this.isDue && this.sent < this.wanted && (!this.running || mayOvertake)) {
      busyWith(this.label, this.#send());
    }
  }

  async #send() {
    const number = (this.sent = this.wanted);
    const question = this.ask();
    const slow = setTimeout(() => { this.element?.classList.add("behind"); this.#next(); }, SLOW + 5);
    Object.assign(this, { sentAt: performance.now(), running: this.running + 1, isDue: false });
    const answer = await post(this.path, JSON.stringify(question));
    clearTimeout(slow);
    this.running -= 1;
    if (number > this.shown) {
      this.shown = number;
      tell(`${this.path}_message`, answer);
      if (answer.error) this.fail(question); else this.show(answer, question);
    }
    if (this.shown === this.wanted) this.element?.classList.remove("behind");
    this.#next();
  }
}
