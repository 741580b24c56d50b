// The page as the user sees it: one tree, through shadow roots and frames of the same origin.
// A frame's nodes have classes of their own, so nothing here may use `instanceof`.

/** @typedef {typeof tree} Tree */

const tree = {
  /** Open or closed. @param {Element} element */
  shadowOf(element) {
    // Only custom elements and a few containers can have one, and the call refuses what is not HTML.
    return "attachInternals" in element ? chrome.dom.openOrClosedShadowRoot(/** @type {HTMLElement} */ (element)) : null;
  },

  /** Nothing, if it is no frame or is another origin's. @param {Element} element */
  frameOf(element) {
    return element.localName === "iframe" ? /** @type {HTMLIFrameElement} */ (element).contentDocument : null;
  },

  /** Nearest first. @param {Element} element */
  ancestors(element) {
    const found = [];
    for (let next = tree.parentOf(element); next; next = tree.parentOf(next)) found.push(next);
    return found;
  },

  /** @param {Element} element @returns {Element | null | undefined} */
  parentOf(element) {
    const { host } = /** @type {ShadowRoot} */ (element.getRootNode());
    return element.parentElement ?? host ?? element.ownerDocument.defaultView?.frameElement;
  },

  /** @param {Element | ShadowRoot | Document} top @returns {Generator<Element>} */
  *descendants(top) {
    for (const element of [top, ...top.querySelectorAll("*")].filter(tree.isElement)) {
      yield element;
      const inner = tree.shadowOf(element) ?? tree.frameOf(element);
      if (inner) yield* tree.descendants(inner);
    }
  },

  /** What is drawn inside a node. @param {Node} node @returns {Node[]} */
  drawnIn(node) {
    if (!tree.isElement(node)) return [];
    const slotted = node.localName === "slot" ? /** @type {HTMLSlotElement} */ (node).assignedNodes() : [];
    return slotted.length > 0 ? slotted : [...(tree.shadowOf(node) ?? node).childNodes];
  },

  /** The element that has the focus, after the hosts and frames that hold it. */
  focusPath() {
    const path = [];
    for (let next = document.activeElement; next; next = (tree.shadowOf(next) ?? tree.frameOf(next))?.activeElement ?? null) {
      path.push(next);
    }
    return path;
  },

  /** An element stays connected to its document when that document's frame has gone. @param {Element} element */
  isOnPage(element) {
    return element.isConnected && element.ownerDocument.defaultView !== null;
  },

  /** @param {EventTarget | null} target @returns {target is Element} */
  isElement(target) {
    return /** @type {Node | null} */ (target)?.nodeType === Node.ELEMENT_NODE;
  },
};

// The scripts of one page are no modules, and share only their global object.
Object.assign(globalThis, { tapestryTree: tree });
