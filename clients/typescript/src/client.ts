/** Repairs tables through a LasRepair coordinator. Failures are `ConnectError`s with gRPC's codes. */

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

import type { MessageInitShape } from "@bufbuild/protobuf";
import { type Client, Code, ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

import {
  type Change,
  CoordinatorService,
  type Job,
  JobState,
  type SettingsSchema,
  type SubmitJobRequestSchema,
} from "./generated/lasrepair/v1/coordinator_pb.js";

export { Code, ConnectError } from "@connectrpc/connect";
export * from "./generated/lasrepair/v1/coordinator_pb.js";

export interface Table {
  columns: string[];
  /** Every cell is text, and the empty string is a blank. */
  rows: string[][];
}

/** Rows and columns are numbered from 0. */
export interface Cell {
  row: number;
  column: number;
}

export interface RepairOptions {
  /** The wrong cells. Without this, the server finds them. */
  flagged?: Cell[];
  labels?: (Cell & { value: string })[];
  settings?: MessageInitShape<typeof SettingsSchema>;
}

export interface Credentials {
  token?: string;
  /** PEM text, for an https address. */
  ca?: string;
  cert?: string;
  key?: string;
}

const BATCH_BYTES = 1 << 20;
const FRAMING_BYTES = 12;
const CALL_TIMEOUT_MS = 600_000;
const RETRY_DELAYS_MS = [100, 300, 1000, 3000, 10_000];
const PASSING = [Code.Unavailable, Code.ResourceExhausted];

export class LasRepair {
  /** The generated client, for every other RPC. */
  readonly rpc: Client<typeof CoordinatorService>;
  readonly #session: Http2SessionManager;

  /** `url` is `http://HOST:PORT`, or `https://HOST:PORT` for TLS. */
  constructor(url: string, { token, ...tls }: Credentials = {}) {
    this.#session = new Http2SessionManager(url, {}, tls);
    const transport = createGrpcTransport({
      baseUrl: url,
      sessionManager: this.#session,
      defaultTimeoutMs: CALL_TIMEOUT_MS,
      interceptors: [
        (next) => (request) => {
          if (token) request.header.set("authorization", `Bearer ${token}`);
          return next(request);
        },
      ],
    });
    this.rpc = createClient(CoordinatorService, transport);
  }

  /** Stores a job, and returns its id. */
  async submit(table: Table, options: RepairOptions = {}): Promise<string> {
    const uneven = table.rows.findIndex((row) => row.length !== table.columns.length);
    if (uneven >= 0) throw new RangeError(`row ${uneven} does not have one cell for each column`);
    // Every attempt has the same id, so a retry cannot make a second job.
    const requestId = randomUUID();
    const { job } = await retrying(() => this.rpc.submitJob(upload(requestId, table, options)));
    return job!.id;
  }

  /** Yields the job as it changes, until it succeeds. Throws if it fails or is cancelled. */
  async *watch(jobId: string): AsyncGenerator<Job> {
    for (let failures = 0; ;) {
      try {
        for await (const { job } of this.rpc.watchJob({ jobId })) {
          failures = 0;
          yield job!;
        }
        break;
      } catch (error) {
        // A job may outlast one call's deadline, or its coordinator.
        await waitOrThrow(error, failures++, [...PASSING, Code.DeadlineExceeded]);
      }
    }
    const { job } = await retrying(() => this.rpc.getJob({ jobId }));
    if (job?.state !== JobState.SUCCEEDED) {
      throw new ConnectError(
        job?.error?.message ?? "the job was cancelled",
        job?.error?.code ?? Code.Canceled,
      );
    }
  }

  /** The outcome for each flagged cell of a job that succeeded. */
  changes(jobId: string): Promise<Change[]> {
    return retrying(async () => {
      const found: Change[][] = [];
      for await (const { part } of this.rpc.fetchJob({ jobId })) {
        if (part.case === "changes") found.push(part.value.changes);
      }
      return found.flat();
    });
  }

  close(): void {
    this.#session.abort();
  }
}

async function* upload(
  requestId: string,
  { columns, rows }: Table,
  { flagged, labels = [], settings }: RepairOptions,
): AsyncGenerator<MessageInitShape<typeof SubmitJobRequestSchema>> {
  const header = { requestId, columns, settings, detectErrors: flagged === undefined };
  yield { part: { case: "header", value: header } };
  for (const batch of batches(rows, (row) => row)) {
    const cells = columns.map((_, j) => ({ values: batch.map((row) => row[j]!) }));
    yield { part: { case: "rows", value: { columns: cells } } };
  }
  for (const batch of batches(flagged ?? [], () => [""])) {
    yield { part: { case: "flagged", value: addresses(batch) } };
  }
  for (const batch of batches(labels, ({ value }) => [value])) {
    const values = batch.map(({ value }) => value);
    yield { part: { case: "labels", value: { ...addresses(batch), values } } };
  }
  yield { part: { case: "end", value: {} } };
}

function addresses(cells: Cell[]): { rows: number[]; columns: number[] } {
  return { rows: cells.map(({ row }) => row), columns: cells.map(({ column }) => column) };
}

/** Runs of items that each make a message of about 1 MiB. */
function* batches<T>(items: T[], textsOf: (item: T) => string[]): Generator<T[]> {
  let [start, bytes] = [0, 0];
  for (const [i, item] of items.entries()) {
    for (const text of textsOf(item)) bytes += Buffer.byteLength(text) + FRAMING_BYTES;
    if (bytes >= BATCH_BYTES || i === items.length - 1) {
      yield items.slice(start, i + 1);
      [start, bytes] = [i + 1, 0];
    }
  }
}

async function retrying<T>(call: () => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await call();
    } catch (error) {
      await waitOrThrow(error, failures, PASSING);
    }
  }
}

async function waitOrThrow(error: unknown, failures: number, passing: Code[]): Promise<void> {
  const delay = RETRY_DELAYS_MS[failures];
  if (delay === undefined || !passing.includes(ConnectError.from(error).code)) throw error;
  await sleep(delay);
}
