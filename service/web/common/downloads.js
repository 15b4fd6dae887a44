// Download buttons. A plain link could not send the key, so each file is fetched and then saved.

import { request } from "./api.js";
import { button, h } from "./dom.js";
import { reportingTo } from "./errors.js";

const NAMES = { markdown: "Markdown", latex: "LaTeX" };
const KEEP_MILLISECONDS = 60_000;

async function save(path, query) {
  const { body, headers } = await request(path, query, { as: "blob" });
  const [, download] = headers.get("Content-Disposition")?.match(/filename="(.+)"/) ?? [];
  const href = URL.createObjectURL(body);
  h("a", { href, download: download ?? `${path.split("/").pop()}.${query.format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MILLISECONDS);
}

/** `query()` gives the parameters other than the format, as they stand at the click. */
export function downloads(what, path, formats, query = () => ({}), caption = "Download") {
  const element = h("div.downloads", {}, caption && h("span.hint", { "aria-hidden": "true" }, caption));
  for (const format of formats) {
    const name = NAMES[format] ?? format.toUpperCase();
    const start = async ({ currentTarget }) => {
      currentTarget.setAttribute("aria-busy", "true");
      await reportingTo(element, () => save(path, { ...query(), format }));
      currentTarget.removeAttribute("aria-busy");
    };
    element.append(button(name, start, ".small", { "aria-label": `Download ${what} as ${name}` }));
  }
  return element;
}
