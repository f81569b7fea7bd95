import { z } from 'zod';
import { sealPurpose } from '../../core/keys/table.ts';
import { Sealer } from '../../platform/store/sealing.ts';

// A backup is lines of text: the format's name and number, a header, entries in JSON, and the SHA-256 of all of that.
export const FORMAT_NAME = 'grantor-backup ';
export const FIRST_LINE = `${FORMAT_NAME}1\n`;

export function lastLine(hexDigest: string): string {
  return `sha256 ${hexDigest}\n`;
}

export const headerShape = z.object({
  created_at: z.iso.datetime(),
  schema_version: z.int().positive(),
  /** Copies of the sealed signing keys, to try a master key on before there is a database. */
  sealed_keys: z.array(z.object({ kid: z.string(), sealed: z.base64() })),
});
export type Header = z.infer<typeof headerShape>;

/** Each value is in Postgres's own text form, so that nothing is rounded on its way through JavaScript. */
const rowShape = z.array(z.string().nullable());
export type Row = z.infer<typeof rowShape>;

/** A table is followed by its rows. */
export const entryShape = z.union([
  rowShape,
  z.object({ table: z.string(), columns: z.array(z.string()) }),
  z.object({ sequence: z.string(), last_value: z.string(), is_called: z.boolean() }),
]);
export type Entry = z.infer<typeof entryShape>;

/** The text forms must not depend on how either server is set up. */
export const TEXT_FORMS = `SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL IntervalStyle = 'iso_8601';
  SET LOCAL TimeZone = 'UTC'; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'`;

export function opensWith({ sealed_keys }: Header, masterKeys: string[]): boolean {
  const sealer = new Sealer(masterKeys);
  return sealed_keys.every(({ kid, sealed }) => sealer.open(Buffer.from(sealed, 'base64'), sealPurpose(kid)));
}

export interface Summary {
  created_at: string;
  schema_version: number;
  /** By table. */
  rows: Record<string, number>;
}
