// The user's own words in an editor or a post, without what they quote.

/** @typedef {typeof words} Words */

const NOT_OWN_WORDS = "blockquote, .quote-inline, script, style, input, textarea";

const words = {
  /** Without quotations, in HTML, Markdown or BBCode. @param {Element} editor */
  typedIn(editor) {
    const text = editor.localName === "textarea" ? /** @type {HTMLTextAreaElement} */ (editor).value : wordsOf(editor);
    return tidy(outsideQuotes(text.replace(/^[ \t]*>(?!!).*$/gm, "")));
  },

  /** @param {string} text @param {string} html Which follows it. */
  posted(text, html) {
    return tidy(`${text}\n\n${html && wordsOf(new DOMParser().parseFromString(html, "text/html").body)}`);
  },
};

Object.assign(globalThis, { tapestryWords: words });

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
  if (node.nodeType === Node.TEXT_NODE) return node.nodeValue ?? "";
  const element = /** @type {Element} */ (node);
  if (node.nodeType !== Node.ELEMENT_NODE || element.matches(NOT_OWN_WORDS)) return "";
  const within = Array.from(node.childNodes, wordsOf).join("");
  if (element.matches("p")) return `\n\n${within}\n\n`;
  return element.matches("br, div, li, pre") ? `\n${within}` : within;
}

/** @param {string} text */
function tidy(text) {
  return text.replace(/\n{3,}/g, "\n\n").replace(/\p{Surrogate}/gu, "\ufffd").trim();
}
