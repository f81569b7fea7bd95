-- oldest build: 15

ALTER TABLE upstream_links
  -- When the upstream last spoke of this account: at a sign-in, or when a directory was asked again.
  ADD COLUMN checked_at timestamptz NOT NULL DEFAULT now(),
  -- A directory then said that it is deleted or disabled.
  ADD COLUMN gone boolean NOT NULL DEFAULT false,
  -- Its organization, at an issuer for many.
  ADD COLUMN tenant text;

-- The upstream that vouched for the sign-in. It ends with the link to that upstream.
ALTER TABLE sessions ADD COLUMN upstream text;
ALTER TABLE grants ADD COLUMN upstream text,
  -- The session in which a device was approved. The grant outlives it, unless the user ends that session from another.
  ADD COLUMN approved_in text;

-- Goes up when the user signs out another device. A login that has no session yet is void once it has moved on.
ALTER TABLE users ADD COLUMN sign_outs integer NOT NULL DEFAULT 0;

-- A local user's earlier sign-ins say only that they were federated. With a single link, that tells through what.
WITH only_links AS (
  SELECT l.user_id, min(l.upstream) AS upstream FROM upstream_links l JOIN users u ON u.id = l.user_id
  WHERE u.upstream IS NULL AND NOT l.migrated GROUP BY l.user_id HAVING count(*) = 1
), of_grants AS (
  UPDATE grants g SET upstream = l.upstream FROM only_links l WHERE l.user_id = g.user_id AND 'fed' = ANY (g.amr)
)
UPDATE sessions s SET upstream = l.upstream FROM only_links l
WHERE l.user_id = s.user_id AND s.payload LIKE '%"amr":["fed"%';
