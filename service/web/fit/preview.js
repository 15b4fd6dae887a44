// What stands beside the form before a run: the table's points, or an invitation to give a table.

import { withoutOrigin } from "../charts/calendar.js";
import { facts, fill, h } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";
import { counted } from "../common/format.js";
import { pointsFigure } from "./figure.js";

export function preview(form, welcome) {
  const element = h("div", {}, welcome);
  const [figure, title, subject] = [pointsFigure("alone"), h("h2"), h("p.subject")];
  const body = h("div.block");
  const points = h("div.preview", {}, h("header.verdict", {}, title, subject), body);
  let latest;

  async function draw() {
    const asked = (latest = form.points());
    if (!asked) return fill(element, welcome);
    await reportingTo(body, async () => {
      const picture = await asked;
      if (asked !== latest) return;
      const { label, rows } = form.table();
      const lacking = rows > picture.rows && `${counted(rows - picture.rows, "row")} with a value missing`;
      fill(title, `${picture.y_label} against ${withoutOrigin(picture.x_label)}`);
      fill(subject, facts(label, lacking, "Choose or type a model, then press Run"));
      fill(body, figure.element);
      figure.draw(picture);
    });
    if (asked === latest) fill(element, points);
  }

  return { element, draw };
}
