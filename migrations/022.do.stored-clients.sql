-- oldest build: 15

-- The clients that are not in the config file.
CREATE TABLE stored_clients (
  client_id text COLLATE "C" PRIMARY KEY,
  origin text NOT NULL CHECK (origin IN ('api', 'registered', 'document')),
  -- What the file would say of it, with each secret as its SHA-256.
  entry jsonb NOT NULL,
  created_at timestamptz NOT NULL,
  -- When it last got a token, or authenticated for something else.
  last_used_at timestamptz,
  -- From then on it counts as unknown, and keeps its id.
  blocked_at timestamptz
);

CREATE INDEX ON client_usage (client_id);

CREATE FUNCTION forget_client_usage() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM client_usage WHERE client_id = OLD.client_id COLLATE "default";
  RETURN NULL;
END $$;
CREATE TRIGGER forget_client_usage AFTER DELETE ON stored_clients FOR EACH ROW EXECUTE FUNCTION forget_client_usage();
