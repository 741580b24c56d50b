// Reports what the user posts on this page. It passes on what services.js sees; on other sites it
// takes the words of an editor that the user typed in, once they press its Post button and the site
// accepts them. It never reads an <input>, so never a password.

/** @import { Post } from "../state.js" */

(() => {
  /** How a button that publishes begins. "Send" and "Save" are absent, since they mostly do not. */
  const PUBLISH = /^((add|submit) (a |your )?)?(post|publish|reply|comment|answer|tweet|toot|publier|répondre|commenter|posten|veröffentlichen|antworten|kommentieren|publicar|responder|comentar|pubblica|rispondi)(?!\p{L})/iu;
  const CONVERSATION = /[/#](messages?|messaging|inbox|chats?|direct|dms?|mail|conversations?)([/?#]|$)/i;
  const BUTTONS = "button, [role=button], input[type=submit]";
  const NOT_OWN_WORDS = "blockquote, .quote-inline, script, style, input, textarea";
  /** How far above an editor its button may be. */
  const REACH = 16;
  /** A site that has not emptied the editor in 100 looks, 100 ms apart, did not take the post. */
  const [LOOKS, LOOK_MS] = [100, 100];
  /** An editor may be emptied just before the request goes out. */
  const GRACE_MS = 1000;

  /** @type {HTMLElement | undefined} The editor that the user last typed in. */
  let editor;
  /** @type {{editor: HTMLElement, post: Post} | undefined} Pressed, and not yet accepted. */
  let pending;
  let isKnownService = false;

  for (const type of /** @type {const} */ (["beforeinput", "keydown", "paste"])) addEventListener(type, noteTyping, true);
  addEventListener("click", onClick, true);
  addEventListener("keydown", onShortcut, true);
  addEventListener("submit", onSubmit, true);
  document.addEventListener("tapestry-service", () => (isKnownService = true));
  document.addEventListener("tapestry-post", onServicePost);
  // The popup asks whether this page was loaded after its site was switched on.
  chrome.runtime.onMessage.addListener((_question, _sender, answer) => answer(true));

  /** @param {Event} event */
  function noteTyping(event) {
    const [target] = event.composedPath();
    if (!event.isTrusted || !(target instanceof HTMLElement) || target instanceof HTMLInputElement) return;
    if (target instanceof HTMLTextAreaElement) editor = target;
    else if (target.isContentEditable) editor = target.closest("[contenteditable]") ?? undefined;
  }

  /** @param {MouseEvent} event */
  function onClick(event) {
    if (event.isTrusted && buttons().some((button) => event.composedPath().includes(button))) press();
  }

  /** @param {KeyboardEvent} event */
  function onShortcut(event) {
    const isShortcut = event.isTrusted && event.key === "Enter" && (event.ctrlKey || event.metaKey);
    if (isShortcut && editor && event.composedPath().includes(editor) && buttons().length > 0) press();
  }

  /** A plain form leaves the page, so there is no later chance. @param {SubmitEvent} event */
  function onSubmit(event) {
    const pressed = pending;
    if (!pressed || !(event.target instanceof Node) || !event.target.contains(pressed.editor)) return;
    const ifLeaving = () => event.defaultPrevented || accepted(pressed);
    // After the page's own listeners have had their say, even if one of them stops the event.
    addEventListener("submit", ifLeaving, { once: true });
    setTimeout(ifLeaving);
  }

  /** The publishing buttons nearest to the editor. There are none beside a password. */
  function buttons() {
    let around = editor?.parentElement;
    for (let step = 0; around && around !== document.body && step < REACH; step++) {
      if ((around.closest("form") ?? around).querySelector("input[type=password]")) break;
      const found = [...around.querySelectorAll(BUTTONS)].filter((button) => PUBLISH.test(labelOf(button)));
      if (found.length > 0 || around instanceof HTMLFormElement) return found;
      around = around.parentElement;
    }
    return [];
  }

  /** @param {Element} button */
  function labelOf(button) {
    return (button.textContent?.trim() || button.getAttribute("aria-label") || button.getAttribute("value")) ?? "";
  }

  async function press() {
    if (!editor?.isConnected || CONVERSATION.test(location.pathname + location.hash)) return;
    const id = Array.from(crypto.getRandomValues(new Uint32Array(4))).join("-");
    const time = new Date().toISOString();
    /** @type {NonNullable<typeof pending>} */
    const pressed = { editor, post: { service: "web", id, time, kind: "post", text: typedIn(editor), private: false } };
    pending = pressed;
    for (let look = 0; look < LOOKS && pending === pressed; look++) {
      await new Promise((resolve) => setTimeout(resolve, LOOK_MS));
      if (pending === pressed && (!pressed.editor.isConnected || !typedIn(pressed.editor))) {
        pending = undefined;
        setTimeout(() => isKnownService || send(pressed.post), GRACE_MS);
      }
    }
    if (pending === pressed) pending = undefined;
  }

  /** @param {NonNullable<typeof pending>} pressed */
  function accepted(pressed) {
    if (pending !== pressed) return;
    pending = undefined;
    send(pressed.post);
  }

  /** The page can raise this event too, so it counts only where the user has typed. @param {Event} event */
  function onServicePost(event) {
    if (!editor || !(event instanceof CustomEvent)) return;
    const { service, id, time, kind, text, html, private: isPrivate } = JSON.parse(event.detail);
    if (![service, id, time, kind, text].every((field) => typeof field === "string")) return;
    const body = html ? wordsOf(new DOMParser().parseFromString(html, "text/html").body) : "";
    send({ service, id, time, kind, text: tidy(`${text}\n\n${body}`), private: isPrivate !== false });
  }

  /** @param {Post} post */
  function send(post) {
    // The extension may have been removed or updated since this page loaded.
    if (post.text && chrome.runtime?.id) chrome.runtime.sendMessage(post).catch(() => {});
  }

  /** Without quotations, in Markdown or BBCode. @param {HTMLElement} box */
  function typedIn(box) {
    const text = box instanceof HTMLTextAreaElement ? box.value : wordsOf(box);
    return tidy(outsideQuotes(text.replace(/^[ \t]*>(?!!).*$/gm, "")));
  }

  /** BBCode's quotations nest, and an answer may stand between two. @param {string} text */
  function outsideQuotes(text) {
    let depth = 0;
    const pieces = text.split(/(\[quote\b[^[\]]*\]|\[\/quote\])/i).filter((piece, index) => {
      const isTag = index % 2 === 1;
      if (isTag) depth = Math.max(0, depth + (piece.startsWith("[/") ? -1 : 1));
      return !isTag && depth === 0;
    });
    return pieces.join("");
  }

  /** @param {Node} node @returns {string} */
  function wordsOf(node) {
    if (node instanceof Text) return node.data;
    if (!(node instanceof Element) || node.matches(NOT_OWN_WORDS)) return "";
    const words = Array.from(node.childNodes, wordsOf).join("");
    if (node.matches("p")) return `\n\n${words}\n\n`;
    return node.matches("br, div, li, pre") ? `\n${words}` : words;
  }

  /** @param {string} text */
  function tidy(text) {
    return text.replace(/\n{3,}/g, "\n\n").replace(/\p{Surrogate}/gu, "\ufffd").trim();
  }
})();
