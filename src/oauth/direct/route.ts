import type { IncomingMessage } from 'node:http';
import type { Client } from '../../platform/config/types.ts';

export type Form = Map<string, string>;

/** Gives the answer, or undefined to hand the request on. It runs once the client has authenticated. */
export type Answering = () => Promise<object | undefined>;

/** One kind of request that can be answered directly. */
export interface Route {
  /** Besides those that authenticate the client. */
  fields: string[];
  /** Whether an `Answering` of this route always answers. Only then may a client's assertion be used up for it. */
  isCertain?: boolean;
  /** Undefined for a request that is not plain. It changes nothing. */
  take(client: Client, form: Form, req: IncomingMessage): Answering | undefined;
}
