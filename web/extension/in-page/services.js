// Runs among the page's own scripts, and looks only at the requests that create a post on Mastodon,
// Bluesky or X. The answer names the post as an export does, so Tapestry will know it again.

/** @import { Post } from "../state.js" */
/** @typedef {"public" | "private" | "unknown"} Audience */
/** @typedef {Omit<Post, "private"> & {html?: string, audience: Audience}} Report */
/** @typedef {(answer: any, request: any) => Report[]} Reader */

(() => {
  /** @type {[RegExp, Reader][]} */
  const SERVICES = [
    [/^\/api\/v1\/statuses$/, mastodon],
    [/^\/xrpc\/com\.atproto\.repo\.(applyWrites|createRecord)$/, bluesky],
    [/\/graphql\/[^/]+\/Create(Note)?Tweet$/, x],
  ];

  window.fetch = new Proxy(window.fetch, {
    apply(fetch, self, /** @type {[RequestInfo | URL, RequestInit?]} */ args) {
      const [input, init] = args;
      const request = input instanceof Request ? input : undefined;
      const read = readerOf(init?.method ?? request?.method, request?.url ?? input);
      if (!read) return Reflect.apply(fetch, self, args);
      const body = init?.body ?? (request?.bodyUsed ? null : request?.clone().body);
      // The page's own stream can be read only once, and is not ours to read.
      const sent = init?.body instanceof ReadableStream ? null : body;
      /** @type {Promise<Response>} */
      const response = Reflect.apply(fetch, self, args);
      response.then((it) => (it.ok ? report(read, it.clone().json(), sent) : undefined), () => {});
      return response;
    },
  });

  /** @type {WeakMap<XMLHttpRequest, Reader | undefined>} */
  const readers = new WeakMap();
  const xhr = XMLHttpRequest.prototype;
  xhr.open = new Proxy(xhr.open, {
    apply(open, request, args) {
      readers.set(request, readerOf(args[0], args[1]));
      return Reflect.apply(open, request, args);
    },
  });
  xhr.send = new Proxy(xhr.send, {
    apply(send, /** @type {XMLHttpRequest} */ request, args) {
      const read = readers.get(request);
      const answer = async () => (request.responseType === "json" ? request.response : new Response(request.response).json());
      if (read) {
        request.addEventListener("loadend", () => request.status === 200 && report(read, answer(), args[0]), { once: true });
      }
      return Reflect.apply(send, request, args);
    },
  });

  /** @param {unknown} method @param {unknown} url */
  function readerOf(method, url) {
    if (String(method).toUpperCase() !== "POST" || !URL.canParse(String(url), location.href)) return undefined;
    const { pathname } = new URL(String(url), location.href);
    const read = SERVICES.find(([path]) => path.test(pathname))?.[1];
    if (read) document.dispatchEvent(new Event("tapestry-service"));
    return read;
  }

  /** @param {Reader} read @param {Promise<unknown>} answer @param {BodyInit | null | undefined} sent */
  async function report(read, answer, sent) {
    try {
      const request = new Response(sent).json().catch(() => null);
      for (const post of read(await answer, await request)) {
        document.dispatchEvent(new CustomEvent("tapestry-post", { detail: JSON.stringify(post) }));
      }
    } catch {
      // It was no post after all: an error, or one that is scheduled. The page must not suffer for it.
    }
  }

  /** @type {Reader} */
  function mastodon(status) {
    const kind = status.in_reply_to_id ? "reply" : "post";
    return [{
      service: "mastodon",
      id: status.uri,
      time: new Date(status.created_at).toISOString(),
      kind: status.visibility === "direct" ? "message" : kind,
      text: status.spoiler_text ?? "",
      html: status.content,
      audience: ["public", "unlisted"].includes(status.visibility) && !status.local_only ? "public" : "private",
    }];
  }

  /** @type {Reader} */
  function bluesky(answer, request) {
    /** @type {any[]} */
    const writes = request.writes ?? [{ collection: request.collection, value: request.record }];
    return writes.flatMap(({ collection, value }, index) => {
      const id = (answer.results?.[index] ?? answer).uri;
      if (collection !== "app.bsky.feed.post" || !value || !id) return [];
      const time = new Date(value.createdAt).toISOString();
      return [{ service: "bluesky", id, time, kind: value.reply ? "reply" : "post", text: value.text, audience: "public" }];
    });
  }

  /** @type {Reader} */
  function x({ data }, request) {
    const { result } = (data.create_tweet ?? data.notetweet_create).tweet_results;
    const tweet = result.tweet ?? result;
    const { rest_id: id, legacy, note_tweet: note } = tweet;
    const long = note?.note_tweet_results?.result;
    let text = long?.text ?? legacy.full_text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
    for (const link of (long?.entity_set ?? legacy.entities)?.urls ?? []) {
      text = text.replace(link.url, () => link.expanded_url ?? link.url);
    }
    const kind = legacy.in_reply_to_status_id_str ? "reply" : "post";
    const audience = audienceOnX(tweet, request?.variables ?? {});
    return [{ service: "x", id, time: new Date(legacy.created_at).toISOString(), kind, text, audience }];
  }

  /** X documents none of this, so a post is public only in a layout that we know. @param {any} tweet @param {any} asked @returns {Audience} */
  function audienceOnX(tweet, asked) {
    const author = tweet.core?.user_results?.result;
    const isForSubscribers = asked.exclusive_tweet_control_options || asked.premium_tweet_control_options || tweet.exclusivityInfo;
    const isForCircle = asked.trusted_friends_control_options || tweet.trusted_friends_info_result;
    if (author?.privacy?.protected || author?.legacy?.protected || isForSubscribers || isForCircle) return "private";
    // The older layout, which has the name under `legacy`, leaves `protected` out when it is false.
    const isOpen = (author?.privacy ?? author?.legacy)?.protected === false || Boolean(author?.legacy?.screen_name);
    const isInCommunity = tweet.community_results?.result || asked.semantic_annotation_ids?.length > 0;
    return isOpen && !isInCommunity ? "public" : "unknown";
  }
})();
