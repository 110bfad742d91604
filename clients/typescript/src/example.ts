/** Repairs a CSV table: node dist/example.js HOST:PORT TABLE.csv [ERRORS.csv] */

import { readFileSync } from "node:fs";

import { parse } from "csv-parse/sync";
import { stringify } from "csv-stringify/sync";

import { ChangeStatus, JobState, LasRepair } from "./client.js";

const readCsv = (path: string): string[][] => parse(readFileSync(path), { bom: true });

const [address, tablePath, errorsPath] = process.argv.slice(2);
if (!tablePath) {
  console.error("usage: example.js HOST:PORT TABLE.csv [ERRORS.csv]");
  process.exit(2);
}
const { LASREPAIR_TOKEN: token, LASREPAIR_CA: caPath } = process.env;
const ca = caPath && readFileSync(caPath, "utf8");
const client = new LasRepair(`${ca ? "https" : "http"}://${address}`, { token, ca });

try {
  const [columns = [], ...rows] = readCsv(tablePath);
  const flagged = (errorsPath ? readCsv(errorsPath) : undefined)
    ?.slice(1)
    .map(([row, name = ""]) => ({ row: Number(row), column: columns.indexOf(name) }));

  const jobId = await client.submit({ columns, rows }, { flagged });
  for await (const job of client.watch(jobId)) console.error(JobState[job.state], job.stage);
  for (const { row, column, old, value, status } of await client.changes(jobId)) {
    const line = [row, columns[column], old, value, ChangeStatus[status].toLowerCase()];
    process.stdout.write(stringify([line]));
  }
  await client.rpc.deleteJob({ jobId });
} catch (error) {
  console.error(String(error));
  process.exitCode = 1;
} finally {
  client.close();
}
