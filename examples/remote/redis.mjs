// The least of a Redis client, so that the example runs with nothing to install.
// A real worker uses node-redis or ioredis, which also reconnect and know Sentinel and Cluster.
import { connect } from "node:net";

/** The reply that starts at `start`, and where it ends. Undefined if it is not all there yet. */
function parse(buffer, start) {
  const lineEnd = buffer.indexOf("\r\n", start);
  if (lineEnd < 0) return undefined;
  const line = buffer.toString("utf8", start + 1, lineEnd);
  const size = Number(line);
  let end = lineEnd + 2;
  switch (String.fromCharCode(buffer[start])) {
    case "-":
      return [new Error(line), end];
    case ":":
      return [size, end];
    case "$":
      if (size < 0) return [null, end];
      if (buffer.length < end + size + 2) return undefined;
      return [buffer.toString("utf8", end, end + size), end + size + 2];
    case "*": {
      const items = [];
      while (items.length < size) {
        const item = parse(buffer, end);
        if (!item) return undefined;
        items.push(item[0]);
        end = item[1];
      }
      return [size < 0 ? null : items, end];
    }
    default:
      return [line, end];
  }
}

/** A function that sends a command to `redis://HOST:PORT`, and resolves to the reply. */
export function redis(url) {
  const { hostname, port } = new URL(url);
  const socket = connect({ host: hostname, port: Number(port || 6379), noDelay: true });
  const waiting = [];
  let buffer = Buffer.alloc(0);

  socket.on("data", (data) => {
    buffer = Buffer.concat([buffer, data]);
    for (let parsed; (parsed = parse(buffer, 0)); buffer = buffer.subarray(parsed[1])) {
      const { resolve, reject } = waiting.shift();
      (parsed[0] instanceof Error ? reject : resolve)(parsed[0]);
    }
  });
  socket.on("close", () => {
    throw new Error(`lost the connection to ${hostname}:${port}`);
  });

  return (...words) => {
    const strings = words.map((word) => `$${Buffer.byteLength(`${word}`)}\r\n${word}\r\n`);
    socket.write(`*${words.length}\r\n${strings.join("")}`);
    return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
  };
}
