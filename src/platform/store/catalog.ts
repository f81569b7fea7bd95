import type { Queryable } from './database.ts';

/** In an order in which they can be dropped. */
export const KINDS = ['VIEW', 'TABLE', 'SEQUENCE', 'ROUTINE', 'TYPE'] as const;

export interface SchemaObject {
  kind: (typeof KINDS)[number];
  /** As SQL spells it, quoted where need be. */
  name: string;
}

export interface Column {
  /** As SQL spells it. */
  name: string;
  type: string;
}

/** All that is in the schema, whichever application made it. */
export function schemaObjects(db: Queryable): Promise<SchemaObject[]> {
  return db.query(
    `WITH here AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
     SELECT CASE relkind WHEN 'r' THEN 'TABLE' WHEN 'v' THEN 'VIEW' ELSE 'SEQUENCE' END AS kind,
            oid::regclass::text AS name
     FROM pg_class WHERE relnamespace = (TABLE here) AND relkind IN ('r', 'v', 'S')
     UNION ALL SELECT 'ROUTINE', oid::regprocedure::text FROM pg_proc WHERE pronamespace = (TABLE here)
     UNION ALL SELECT 'TYPE', oid::regtype::text FROM pg_type WHERE typnamespace = (TABLE here) AND typtype IN ('d', 'e')
     ORDER BY name`,
  );
}

export function namesOf(objects: SchemaObject[], kind: SchemaObject['kind']): string[] {
  return objects.filter((object) => object.kind === kind).map(({ name }) => name);
}

/** The columns that hold data of their own, which a generated one does not. */
export function storedColumns(db: Queryable, table: string): Promise<Column[]> {
  return db.query(
    `SELECT quote_ident(attname) AS name, format_type(atttypid, atttypmod) AS type FROM pg_attribute
     WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attname`,
    [table],
  );
}
