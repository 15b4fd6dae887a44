// The shell line that repeats a job or a study.

import { address } from "./api.js";
import { button, h } from "./dom.js";
import { currentKey } from "./key.js";

const LONGEST_INLINE = 4000;

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

// Inside a line search, null is a value of its own. Anywhere else here it means the same as nothing.
function withoutNulls(object) {
  const entries = Object.entries(object).filter(([, value]) => value !== null);
  const tidy = (key, value) => (key === "stop" || key === "method" ? withoutNulls(value) : value);
  return Object.fromEntries(entries.map(([key, value]) => [key, tidy(key, value)]));
}

function curlLine(kind, { id, spec, spec_abridged }) {
  // The key is named and never shown, so the line is safe to pass on.
  const curl = `curl -sS${currentKey() ? ' -H "Authorization: Bearer $THALWEG_API_KEY"' : ""}`;
  const post = `${curl} ${quoted(address(kind, { wait: 60 }))}`;
  const body = JSON.stringify(withoutNulls(spec));
  if (!spec_abridged && body.length <= LONGEST_INLINE) return `${post} -d ${quoted(body)}`;
  return `${curl} ${quoted(address(`${kind}/${id}/spec`))} | ${post} --data-binary @-`;
}

export function curlBox(kind, view) {
  const line = h("pre", {}, curlLine(kind, view));
  const said = h("span.hint", { role: "status" });
  async function copy() {
    try {
      await navigator.clipboard.writeText(line.textContent);
      said.textContent = "Copied.";
    } catch {
      // Browsers withhold the clipboard from pages that come over plain HTTP.
      getSelection().selectAllChildren(line);
      said.textContent = "Selected: now copy it.";
    }
  }
  return h("div.curl", {}, line, h("div.tools", {}, button("Copy", copy, ".small"), said));
}
