// What a form or a page shows of its job: progress, a warning, or why it failed.

export class Status {
  #box = document.createElement("div");
  #label = document.createElement("span");
  #bar = document.createElement("progress");
  #warning = document.createElement("small");

  /**
   * Appears at the end of `host`, in place of its last job's status.
   * @param {Element} host
   */
  constructor(host) {
    host.querySelector(":scope > .status")?.remove();
    this.#box.className = "status working";
    this.#box.role = "status";
    this.#label.textContent = "Working";
    this.#bar.ariaLabel = "Progress";
    this.#box.append(this.#label, this.#bar, this.#warning);
    host.append(this.#box);
  }

  /** @param {import("./main.js").News} news */
  tell = (news) => {
    if (news.type === "warning") {
      this.#warning.textContent = news.message;
      return;
    }
    this.#label.textContent = news.label;
    if (news.done > 0 && news.total > 0) this.#bar.value = news.done / news.total;
    else this.#bar.removeAttribute("value");
  };

  /** @param {unknown} error */
  fail(error, { scroll = true } = {}) {
    this.#box.className = "status notice";
    this.#box.role = "alert";
    this.#box.textContent = error instanceof Error ? error.message : String(error);
    if (scroll) this.#box.scrollIntoView({ block: "nearest" });
  }

  /** Goes away, and gives the last warning as a notice for the page that follows. */
  finish() {
    this.#box.remove();
    if (!this.#warning.textContent) return [];
    const notice = document.createElement("p");
    notice.className = "notice passing";
    notice.textContent = `Along the way: ${this.#warning.textContent}`;
    return [notice];
  }
}
