// What has been typed and not yet saved. It stays in this browser, whatever happens to the tab or the server.
import { notify } from "../dom.js";

const PREFIX = "calbench-draft ";

export function draftStore(folder, name) {
  const key = PREFIX + JSON.stringify([folder, name]);
  return {
    read: () => JSON.parse(localStorage.getItem(key)),
    drop: () => localStorage.removeItem(key),
    keep(value) {
      try {
        localStorage.setItem(key, JSON.stringify(value));
      } catch {
        notify("This browser cannot keep what you type. Save before you leave this page.", "warn");
      }
    },
  };
}

/** Those of one served folder, as [name, value]. */
export function draftsIn(folder) {
  return Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).sort()
    .map((key) => [...JSON.parse(key.slice(PREFIX.length)), JSON.parse(localStorage.getItem(key))])
    .filter(([own]) => own === folder).map(([, ...rest]) => rest);
}
