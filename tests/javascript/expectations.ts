// Compiled, never run. An expected error that does not come fails the compilation too.

import createClient from "openapi-fetch";
import type { components, paths } from "./thalweg.js";

type Schemas = components["schemas"];
const params = { path: { id: "" } };

// With no media type named, a route with several formats still has a type that needs no cast.
const client = createClient<paths>();
const table = await client.GET("/v1/studies/{id}/table", { params });
if (typeof table.data === "object") table.data.rows[0].evaluations?.toFixed();
const csv = await client.GET("/v1/studies/{id}/table", {
  params: { ...params, query: { format: "csv" } },
  parseAs: "text",
});
csv.data?.split("\n");

const json = createClient<paths, "application/json" | "application/problem+json">();
(await json.GET("/v1/studies/{id}/profile", { params })).data?.curves[0].x[0].toFixed();
(await json.GET("/v1/studies/{id}/statistics", { params })).data?.wilcoxon.pairs[0].p_holm.toFixed();
(await json.GET("/v1/jobs/{id}/trace", { params })).data?.items[0].iteration.toFixed();
(await json.GET("/v1/jobs/{id}/solution", { params })).data?.x[0]?.toFixed();
(await json.GET("/v1/methods")).data?.items[0].line_search?.name.trim();
(await json.GET("/v1/problems")).data?.items[0].sizes.minimum.toFixed();
(await json.GET("/v1/jobs/{id}", { params })).error?.column?.toFixed();

// Fields with defaults may be left out, and a stored spec can be posted again.
await client.POST("/v1/statistics/compare", { body: { groups: { a: [1, null] } } });
await client.POST("/v1/statistics/uniformity", { body: { values: [1, 2] } });
await client.POST("/v1/jobs", { body: { problem: { name: "wood", bounds: { lower: 0 } }, stop: { gtol: null } } });
const spec = await client.GET("/v1/jobs/{id}/spec", { params });
if (spec.data) await client.POST("/v1/jobs", { body: spec.data });

// @ts-expect-error A job needs a problem.
await client.POST("/v1/jobs", { body: { method: "hz" } });
// @ts-expect-error There is no such route.
await client.GET("/v1/job");

export function read(job: Schemas["Job"], study: Schemas["Study"], row: Schemas["TableRow"]) {
  study.counts.finished.toFixed();
  job.result?.warnings.map(({ code, variables }) => code === "undetermined" && variables[0].trim());
  row.warnings?.[0].message.trim();
  // @ts-expect-error There is no such code.
  job.result?.warnings[0].code === "flat";
  // @ts-expect-error There is no such field.
  job.reslut;
  // @ts-expect-error This is a status, not a state.
  job.state === "converged";
  // @ts-expect-error This is a state, not a status.
  job.result?.status === "finished";
  // @ts-expect-error There is no such status.
  row.status === "solved";
}
