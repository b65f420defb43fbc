// The credential lives in the field and in this module, and nowhere else.

const TYPING_PAUSE_MS = 400;

export const field = document.getElementById("credential");
const listeners = new Set();
let credential = "";
let timer;

function read() {
  const entered = field.value.trim().replace(/^bearer\s+/i, "");
  if (entered === credential) return;
  credential = entered;
  for (const listener of listeners) listener();
}

field.addEventListener("change", read);
field.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(read, TYPING_PAUSE_MS);
});
read(); // the field is on the page before this script is

/** Returns a function that removes the listener. */
export function onCredentialChange(listener) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** The Authorization to send, and what to say if it is refused. The header editor's comes first. */
export function authorization(headers = {}) {
  const [, typed] =
    Object.entries(headers).find(([name, value]) => /^authorization$/i.test(name) && value) ?? [];
  if (typed) {
    return {
      value: typed,
      explain: (reason) =>
        `${reason} Correct Authorization under Headers, or remove it to use the Credential field.`,
    };
  }
  if (credential) {
    return {
      value: `Bearer ${credential}`,
      explain: (reason) => `${reason} Enter a valid API key or token in the Credential field above.`,
    };
  }
  return {
    explain: () =>
      "Enter an API key or token in the Credential field above. " +
      "The command `gateway keys create NAME` makes a key.",
  };
}
