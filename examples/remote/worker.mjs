// A TC-user in JavaScript that keeps a running total for each dialogue, and nothing in memory.
//
//     node worker.mjs redis://127.0.0.1:6379 CLUSTER GROUP NAME
import { redis } from "./redis.mjs";

const ADD = 1; // takes an INTEGER, and returns the total so far
const FINISH = 2; // returns the total, and ends the dialogue
const LEASE_MS = 2000;

/**
 * The reply to one indication: the dialogue's new state, and what to do in it.
 * The components leave in one message: a Continue, unless an action asks for an End.
 */
function serve({ open, state, events }) {
  let total = state?.total ?? 0;
  const actions = [];
  for (const { type, invoke_id, code, parameter } of open ? events : []) {
    if (type !== "invoke") continue;
    const addend = code === ADD ? decodeInteger(parameter) : 0;
    if (code !== ADD && code !== FINISH) {
      actions.push({ type: "reject", invoke_id, problem: "unrecognized_operation" });
    } else if (addend === undefined) {
      actions.push({ type: "reject", invoke_id, problem: "mistyped_argument" });
    } else {
      total += addend;
      actions.push({ type: "result", invoke_id, code, parameter: encodeInteger(total) });
      if (code === FINISH) actions.push({ type: "end" });
    }
  }
  return { version: 1, state: { total }, actions };
}

/** Parameters are whole BER elements, in hex. This takes INTEGERs of up to four octets. */
function decodeInteger(hex) {
  const [tag, length, ...contents] = Buffer.from(hex, "hex");
  if (tag !== 2 || length < 1 || length > 4 || length !== contents.length) return undefined;
  return Buffer.from(contents).readIntBE(0, length);
}

function encodeInteger(value) {
  const contents = [];
  let rest = BigInt(value);
  for (; rest < -128n || rest > 127n; rest >>= 8n) contents.unshift(Number(rest & 0xffn));
  return Buffer.from([2, contents.length + 1, Number(rest), ...contents]).toString("hex");
}

const [url, cluster, group, name] = process.argv.slice(2);
const key = (suffix) => `tcap:{${cluster}:group:${group}}:${suffix}`;
const store = redis(url);
const streams = [key(`indications:${name}`), key(`outcomes:${name}`)];
const positions = ["0", "0"];

// The lease is renewed by the loop that does the work, so a worker that hangs loses its dialogues.
for (;;) {
  const [, , batches] = await Promise.all([
    store("SET", key(`alive:${name}`), 1, "PX", LEASE_MS),
    store("SADD", key("workers"), name),
    store("XREAD", "COUNT", 100, "BLOCK", LEASE_MS / 4, "STREAMS", ...streams, ...positions),
  ]);
  const replies = [];
  for (const [stream, entries] of batches ?? []) {
    for (const [position, [, json]] of entries) {
      positions[streams.indexOf(stream)] = position;
      const message = JSON.parse(json);
      if (stream === streams[0]) {
        const reply = JSON.stringify(serve(message));
        const fields = ["worker", name, "id", message.id, "json", reply];
        replies.push(store("XADD", message.reply_to, "NOMKSTREAM", "*", ...fields));
      } else if (message.error) {
        console.error(`${message.id} was refused: ${message.error.message}`);
      }
    }
  }
  await Promise.all(replies);
}
