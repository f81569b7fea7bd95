import { namesOf, type SchemaObject } from '../catalog.ts';
import type { Queryable } from '../database.ts';

/** One statement that brings an object's privileges into line. */
export interface PrivilegeChange {
  sql: string;
  /** Who loses access by it. Null for a grant. */
  closes: string | null;
  /** Whether this user has the owner's rights, which it takes. */
  allowed: boolean;
}

/**
 * Only the owner keeps access, and a role that Grantor runs as in the owner's place. That one is known by its shape:
 * someone can log in with it, and it may add signing keys. It gets what it lacks on objects that are new to it.
 *
 * Default privileges can give another application's role the same shape. A server that runs as the owner needs no
 * second role, so it spares only one that was granted its access by name.
 */
export function findPrivilegeChanges(
  db: Queryable,
  objects: SchemaObject[],
  serving: boolean,
): Promise<PrivilegeChange[]> {
  return db.query(
    `WITH objects AS (
       SELECT CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END AS kind, oid::regclass::text AS name,
         relowner AS owner, relnamespace AS schema,
         relacl || ARRAY(SELECT unnest(attacl) FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped) AS acl
       FROM pg_class c WHERE oid = ANY ($1::regclass[])
       UNION ALL
       SELECT 'ROUTINE', oid::regprocedure::text, proowner, pronamespace, coalesce(proacl, acldefault('f', proowner))
       FROM pg_proc WHERE oid = ANY ($2::regprocedure[])
     ), grants AS (
       SELECT o.*, grantee, privilege_type FROM objects o, aclexplode(nullif(acl, '{}')) WHERE grantee <> owner
     ), runners AS (
       SELECT g.grantee, login.oid AS login FROM grants g, pg_roles login
       WHERE g.name = 'signing_keys' AND g.privilege_type = 'INSERT' AND g.grantee <> 0 AND login.rolcanlogin
         AND pg_has_role(login.oid, g.grantee, 'USAGE') AND NOT pg_has_role(login.oid, g.owner, 'USAGE')
         AND NOT ($3 AND pg_has_role(g.owner, 'USAGE') AND EXISTS (
           SELECT FROM pg_default_acl, aclexplode(defaclacl) given
           WHERE defaclrole = g.owner AND defaclnamespace IN (0, g.schema) AND given.grantee = g.grantee
         ))
     )
     SELECT format('REVOKE ALL ON %s %s FROM %s CASCADE', kind, name, role) AS sql, role AS closes,
       pg_has_role(owner, 'USAGE') AS allowed
     FROM grants g, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') role
     WHERE grantee = 0 OR NOT EXISTS (SELECT FROM runners WHERE pg_has_role(login, g.grantee, 'USAGE'))
     UNION
     SELECT format('GRANT %s ON %s %s TO %s',
         CASE kind WHEN 'TABLE' THEN 'SELECT, INSERT, UPDATE, DELETE' WHEN 'SEQUENCE' THEN 'USAGE, SELECT' ELSE 'EXECUTE' END,
         kind, name, r.grantee::regrole), NULL, pg_has_role(owner, 'USAGE')
     FROM objects o, runners r
     WHERE r.grantee <> o.owner AND NOT EXISTS (SELECT FROM grants g WHERE g.name = o.name AND g.grantee = r.grantee)`,
    [
      (['TABLE', 'VIEW', 'SEQUENCE'] as const).flatMap((kind) => namesOf(objects, kind)),
      namesOf(objects, 'ROUTINE'),
      serving,
    ],
  );
}

export function rolesOf(changes: PrivilegeChange[]): string[] {
  return [...new Set(changes.flatMap(({ closes }) => closes ?? []))].sort();
}
