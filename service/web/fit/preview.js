// What stands beside the form before a run: the table's points, or an invitation to give a table.

import { withoutOrigin } from "../charts/calendar.js";
import { button, facts, fill, h } from "../common/dom.js";
import { reportingTo } from "../common/errors.js";
import { counted } from "../common/format.js";
import { spoiledColumns, warningList } from "../forms/file-warnings.js";
import { pointsFigure } from "./figure.js";

export function preview(form, welcome) {
  const element = h("div", {}, welcome);
  const [figure, title, subject] = [pointsFigure("alone"), h("h2"), h("p.subject")];
  const body = h("div.block");
  const points = h("div.preview", {}, h("header.verdict", {}, title, subject), body);
  let latest;

  async function draw() {
    const asked = (latest = form.points());
    const table = form.table();
    if (!table) return fill(element, welcome);
    if (!asked) {
      const isSpoiled = spoiledColumns(table).length > 0;
      fill(title, isSpoiled ? "A column needs mending" : "Nothing to plot");
      const advice = isSpoiled ? "Correct the file, or read it another way" : "A plot needs two columns of numbers";
      fill(subject, facts(table.label, advice));
      fill(body, warningList(table), table.preview && h("div", {}, button("Show the file’s rows", form.openPreview)));
      return fill(element, points);
    }
    await reportingTo(body, async () => {
      const picture = await asked;
      if (asked !== latest) return;
      const { label, rows } = table;
      const lacking = rows > picture.rows && `${counted(rows - picture.rows, "row")} with a value missing`;
      fill(title, `${picture.y_label} against ${withoutOrigin(picture.x_label)}`);
      fill(subject, facts(label, lacking, "Choose or type a model, then press Run"));
      fill(body, warningList(table), figure.element);
      figure.draw(picture);
    });
    if (asked === latest) fill(element, points);
  }

  return { element, draw };
}
