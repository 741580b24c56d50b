// A dishonest node: it passes gRPC-Web on to an honest one, and doctors each history that comes back.

const PREFIX_BYTES = 5;
const TRAILERS = 0x80;

/** What it does to the messages of an answer. @type {Record<string, (messages: Buffer[]) => Buffer[]>} */
export const LIES = {
  alter: (messages) => [...messages.slice(0, -1), ...messages.slice(-1).map((last) => last.fill(0, last.length - 8))],
  omit: (messages) => messages.slice(0, -1),
  overflow: () => [Buffer.from([0, 0xff, 0xff, 0xff, 0xfb])],
};

/**
 * @param {string} honest
 * @param {() => keyof typeof LIES} lie
 * @returns {import("node:http").RequestListener}
 */
export function liar(honest, lie) {
  return async (request, response) => {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    const body = request.method === "POST" ? Buffer.concat(chunks) : undefined;
    const headers = { "content-type": "application/grpc-web+proto" };
    const answer = await fetch(honest + request.url, { method: request.method, headers, body });
    const frames = split(Buffer.from(await answer.arrayBuffer()));
    const messages = frames.filter((frame) => frame[0] !== TRAILERS);
    const told = request.url?.endsWith("/Verify") && messages.length > 0 ? LIES[lie()](messages) : messages;
    response.writeHead(answer.status, [...answer.headers].filter(([name]) => /^(access-control|grpc|content-type)/.test(name)).flat());
    response.end(Buffer.concat([...told, ...frames.slice(messages.length)]));
  };
}

/** @param {Buffer} body @returns {Buffer[]} */
function split(body) {
  if (body.length === 0) return [];
  const end = PREFIX_BYTES + body.readUInt32BE(1);
  return [body.subarray(0, end), ...split(body.subarray(end))];
}
