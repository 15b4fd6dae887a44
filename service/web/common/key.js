// The API key: asking for it, keeping it and forgetting it.

const NAME = "thalweg-key";
const byId = (id) => document.getElementById(id);
const dialog = byId("key-dialog");

// A browser may be set to refuse storage, and then the key lasts as long as the page.
function inStorage(act) {
  try {
    return act();
  } catch {
    return null;
  }
}

let key = inStorage(() => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME));
let waiting = [];

export const currentKey = () => key;

function keep(value, remember) {
  key = value;
  byId("forget-key").hidden = !key;
  inStorage(() => {
    sessionStorage.removeItem(NAME);
    localStorage.removeItem(NAME);
    if (key) (remember ? localStorage : sessionStorage).setItem(NAME, key);
  });
}

/** Resolves once there is a key to try other than the one that was refused. */
export async function replaceKey(refused) {
  if (key && key !== refused) return;
  if (!waiting.length) {
    keep(null);
    byId("key-refused").hidden = !refused;
    byId("locked").hidden = false;
    dialog.showModal();
  }
  await new Promise((resolve) => waiting.push(resolve));
}

dialog.addEventListener("submit", () => {
  keep(byId("key").value.trim(), byId("remember-key").checked);
  byId("key").value = "";
  byId("locked").hidden = true;
  for (const resume of waiting) resume();
  waiting = [];
});
byId("enter-key").addEventListener("click", () => dialog.showModal());
byId("forget-key").hidden = !key;
byId("forget-key").addEventListener("click", () => {
  keep(null);
  location.reload();
});
