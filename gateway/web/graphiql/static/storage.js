// Headers hold credentials, and GraphiQL's history would store them whatever it is told.
const withoutHeaders = (json) =>
  JSON.stringify(JSON.parse(json), (name, value) => (name === "headers" ? undefined : value));

export const storage = {
  // The editors are saved sooner than the tabs, and alone they would overwrite the first example.
  getItem: (key) =>
    /:(query|variables)$/.test(key) && !localStorage.getItem("graphiql:tabState")
      ? null
      : localStorage.getItem(key),
  removeItem: (key) => localStorage.removeItem(key),
  setItem: (key, value) =>
    localStorage.setItem(key, /:(queries|favorites)$/.test(key) ? withoutHeaders(value) : value),
  // An application that mounts the gateway shares this storage.
  clear() {
    for (const key of Object.keys(localStorage)) {
      if (key.startsWith("graphiql:")) localStorage.removeItem(key);
    }
  },
};
