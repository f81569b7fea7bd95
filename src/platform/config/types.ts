import type { assemble, assembleClient } from './assemble.ts';
import type { CheckedFile } from './schema/file.ts';

/**
 * The configuration once it has been checked. Keys keep the file's spelling; durations are seconds; paths are absolute.
 * It is an interface so that a feature can declare its own keys in it.
 */
export interface Config extends ReturnType<typeof assemble> {}

/** The config file, the admin API, RFC 7591, or a metadata document. */
export type ClientOrigin = 'file' | 'api' | 'registered' | 'document';
export type Client = ReturnType<typeof assembleClient>;
export type GrantType = Client['grant_types'][number];
export type Api = CheckedFile['apis'][number];
export type Site = Config['sites'][number];
export type KeySettings = CheckedFile['keys'];
export type Algorithm = KeySettings['algorithm'];
