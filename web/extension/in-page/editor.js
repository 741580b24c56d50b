// Reports what the user posts on this page. It passes on what services.js sees. On other sites it can
// only guess: it takes the words of an editor that the user typed in, once they press its Post button
// and the site empties it, and the user is asked about them. It never reads an <input>, so never a password.

/** @import { Post } from "../state.js" */

(() => {
  // A frame of the same origin is its parent's to watch, since the editor may be in one and the button in the other.
  if (window.frameElement) return;

  const tree = /** @type {import("./tree.js").Tree} */ (Reflect.get(globalThis, "tapestryTree"));
  const words = /** @type {import("./words.js").Words} */ (Reflect.get(globalThis, "tapestryWords"));

  /** How a button that publishes begins. "Send" and "Save" mostly do not, and "Add post" lengthens a draft. */
  const PUBLISH = /^(add (a |your )?(?!post|tweet)|submit (a |your )?)?(post|publish|reply|comment|answer|tweet|toot|publier|répondre|commenter|posten|veröffentlichen|antworten|kommentieren|publicar|responder|comentar|pubblica|rispondi)(?!\p{L})/iu;
  const DISCARD = /^(discard|cancel|delete|annuler|supprimer|abbrechen|verwerfen|cancelar|descartar|annulla|elimina)(?!\p{L})/iu;
  const CONVERSATION = /[/#](messages?|messaging|inbox|chats?|direct|dms?|mail|conversations?)([/?#]|$)/i;
  const BUTTONS = "button, [role=button], input[type=submit]";
  /** How far above an editor its button may be. */
  const REACH = 16;
  /** A site that has not emptied the editor in 100 looks, 100 ms apart, did not take the post. */
  const [LOOKS, LOOK_MS] = [100, 100];
  /** An editor may be emptied just before the request goes out. */
  const GRACE_MS = 1000;

  /** @type {Element | undefined} The editor that the user last typed in. */
  let editor;
  /** @type {{editor: Element, post: Post} | undefined} Pressed, and not yet accepted. */
  let pending;
  /** @type {Set<Post>} Accepted, and within their grace. */
  const accepted = new Set();
  /** @type {Set<string>} The other origins whose frames the user has gone into. */
  const framed = new Set();
  let isKnownService = false;

  listen(window);
  // The popup asks, to learn whether this page was loaded after its site was switched on.
  if (window === top) chrome.runtime.onMessage.addListener((_question, _sender, answer) => answer([...framed]));

  /** Adding a listener twice adds it once. @param {Window | ShadowRoot} root */
  function listen(root) {
    /** @type {Record<string, (event: any) => void>} */
    const handlers = {
      beforeinput: noteTyping,
      paste: noteTyping,
      keydown: onKey,
      click: onClick,
      submit: onSubmit,
      focusin: enterShadows,
      pointerdown: enterShadows,
      blur: onBlur,
      pagehide: onLeaving,
      "tapestry-service": noteService,
      "tapestry-post": onServicePost,
    };
    for (const [type, handler] of Object.entries(handlers)) root.addEventListener(type, handler, true);
    // The one event that does not pass through the window.
    ("document" in root ? root.document : root).addEventListener("load", onLoad, true);
  }

  /** A closed root hides its events' targets, and no root lets `submit` out. @param {Event} event */
  function enterShadows(event) {
    for (const element of event.composedPath().filter(tree.isElement)) enter(element);
  }

  /** All that a window learns when the user goes into a frame is that it has lost the focus. */
  function onBlur() {
    setTimeout(() => {
      const path = tree.focusPath();
      path.forEach(enter);
      const last = /** @type {HTMLIFrameElement | undefined} */ (path.at(-1));
      if (last?.localName === "iframe" && !tree.frameOf(last) && /^https?:/.test(last.src)) framed.add(new URL(last.src).origin);
    });
  }

  /** @param {Event} event */
  function onLoad({ target }) {
    if (tree.isElement(target)) enter(target);
  }

  /** @param {Element} element */
  function enter(element) {
    const root = tree.shadowOf(element) ?? tree.frameOf(element)?.defaultView;
    if (root) listen(root);
  }

  /** @param {Event} event */
  function noteTyping(event) {
    const target = /** @type {HTMLElement} */ (event.composedPath()[0]);
    if (!event.isTrusted || target.localName === "input") return;
    if (target.localName === "textarea") editor = target;
    else if (target.isContentEditable) editor = target.closest("[contenteditable]") ?? target.ownerDocument.body;
  }

  /** @param {MouseEvent} event */
  function onClick(event) {
    const button = event.composedPath().filter(tree.isElement).find((it) => it.matches(BUTTONS));
    if (!event.isTrusted || !editor || !button) return;
    if (DISCARD.test(labelOf(button))) pending = undefined;
    else if (publishes(button) && buttons(editor).includes(button)) press(editor);
  }

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    noteTyping(event);
    if (!event.isTrusted || !editor) return;
    if (event.key === "Escape") pending = undefined;
    const isShortcut = event.key === "Enter" && (event.ctrlKey || event.metaKey);
    if (isShortcut && event.composedPath().includes(editor) && buttons(editor).length > 0) press(editor);
  }

  /** A plain form leaves the page, so there is no later chance. @param {SubmitEvent} event */
  function onSubmit(event) {
    const pressed = pending;
    if (!pressed || !tree.ancestors(pressed.editor).some((it) => it === event.target)) return;
    const ifLeaving = () => pending === pressed && !event.defaultPrevented && onLeaving();
    // After the page's own listeners have had their say, even if one of them stops the event.
    event.currentTarget?.addEventListener("submit", ifLeaving, { once: true });
    setTimeout(ifLeaving);
  }

  /** Many sites answer a post by going to its page. @param {Event} [event] */
  function onLeaving(event) {
    if (event && event.currentTarget !== window) return;
    if (pending) accepted.add(pending.post);
    pending = undefined;
    accepted.forEach(guess);
  }

  /** The publishing buttons nearest to an editor. There are none beside a password. @param {Element} box */
  function buttons(box) {
    for (const around of tree.ancestors(box).slice(0, REACH)) {
      // A frame may hold nothing but the editor and its button. A whole page holds other posts' buttons.
      if (around === document.body && window === top) break;
      const within = [...tree.descendants(around)];
      const form = [around, ...tree.ancestors(around)].find((it) => it.localName === "form");
      if ((form ? [...tree.descendants(form)] : within).some((it) => it.matches("input[type=password]"))) break;
      const found = within.filter((it) => it.matches(BUTTONS) && publishes(it));
      if (found.length > 0 || around === form) return found;
    }
    return [];
  }

  /** @param {Element} button */
  function publishes(button) {
    return PUBLISH.test(labelOf(button));
  }

  /** @param {Element} button */
  function labelOf(button) {
    /** @type {(node: Node) => string} */
    const drawn = (node) => {
      if (node.nodeType === Node.TEXT_NODE) return node.nodeValue ?? "";
      return node.nodeName === "STYLE" ? "" : tree.drawnIn(node).map(drawn).join("");
    };
    return (drawn(button).trim() || button.getAttribute("aria-label") || button.getAttribute("value")) ?? "";
  }

  /** @param {Element} box */
  async function press(box) {
    const places = [location, box.ownerDocument.location];
    if (!tree.isOnPage(box) || places.some((it) => CONVERSATION.test(it.pathname + it.hash))) return;
    const id = Array.from(crypto.getRandomValues(new Uint32Array(4))).join("-");
    const time = new Date().toISOString();
    /** @type {Post} */
    const post = { service: "web", id, time, kind: "post", text: words.typedIn(box), private: false };
    const pressed = { editor: box, post };
    pending = pressed;
    for (let look = 0; look < LOOKS && pending === pressed; look++) {
      await new Promise((resolve) => setTimeout(resolve, LOOK_MS));
      if (pending === pressed && (!tree.isOnPage(box) || !words.typedIn(box))) {
        pending = undefined;
        accepted.add(post);
        setTimeout(guess, GRACE_MS, post);
      }
    }
    if (pending === pressed) pending = undefined;
  }

  /** A service's own answer is better than a guess. @param {Post} post */
  function guess(post) {
    if (accepted.delete(post) && !isKnownService) send(post, false);
  }

  function noteService() {
    isKnownService = true;
  }

  /** The page can raise this event too, so it counts only where the user has typed. @param {CustomEvent} event */
  function onServicePost(event) {
    if (!editor) return;
    const { service, id, time, kind, text, html = "", audience } = JSON.parse(event.detail);
    if (![service, id, time, kind, text, html].every((field) => typeof field === "string")) return;
    const isSure = audience === "public" || audience === "private";
    send({ service, id, time, kind, text: words.posted(text, html), private: audience === "private" }, isSure);
  }

  /** @param {Post} post @param {boolean} isSure Whether the site itself has said that it is posted, and for whom. */
  function send(post, isSure) {
    // The extension may have been removed or updated since this page loaded.
    if (post.text && chrome.runtime?.id) chrome.runtime.sendMessage({ post, isSure }).catch(() => {});
  }
})();
