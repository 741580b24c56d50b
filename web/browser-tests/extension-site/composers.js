// Editors that are not simply on the page: in shadow roots, as on Reddit, and in frames.

/** @param {string} selector @param {ParentNode} within */
const part = (selector, within = document) => /** @type {HTMLElement} */ (within.querySelector(selector));

/** @param {HTMLElement} host @param {ShadowRootMode} mode @param {string} html */
const shadow = (host, mode, html) => Object.assign(host.attachShadow({ mode }), { innerHTML: html });

// The editor and the button are each a component within a third, and the button's label is slotted.
const nested = shadow(part("#nested"), "open", "<rich-box></rich-box><fancy-button>Comment</fancy-button>");
const box = shadow(part("rich-box", nested), "open", "<div contenteditable></div>");
shadow(part("fancy-button", nested), "open", "<style>button { color: red }</style><button><slot></slot></button>");
part("fancy-button", nested).onclick = () => part("div", box).replaceChildren();

// A test cannot look inside, so the editor and the button each fill a known half.
const half = 'style="box-sizing: border-box; display: block; width: 100%; height: 30px"';
shadow(part("#closed"), "closed", `<form method="post"><textarea ${half}></textarea><button ${half}>Reply</button></form>`);

shadow(part("#guarded span"), "open", "<textarea></textarea><button>Post</button>").addEventListener("click", (event) => {
  const { previousElementSibling } = /** @type {Element} */ (event.target);
  if (previousElementSibling instanceof HTMLTextAreaElement) previousElementSibling.value = "";
});

// As TinyMCE and CKEditor 4 do: the frame is written by script, and the button is outside it.
const written = /** @type {Document} */ (/** @type {HTMLIFrameElement} */ (part("#written iframe")).contentDocument);
written.write('<body contenteditable style="min-height: 50px"></body>');
written.close();
part("#written button").onclick = () => part("#written iframe").remove();

const other = new URLSearchParams(location.search).get("embed");
if (other) part("#embedded").setAttribute("src", other);
