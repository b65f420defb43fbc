// The body of each POST that a client makes.
export const bodies = [];

const { fetch } = globalThis;
globalThis.fetch = (url, options) => {
  if (options.body) bodies.push(JSON.parse(options.body));
  return fetch(url, options);
};
