-- oldest build: 15

-- The webhooks of the servers' config, so that any writer of an event knows who wants it. It has no URL and no secret.
CREATE TABLE webhook_endpoints (
  id text PRIMARY KEY,
  events text[] NOT NULL,
  -- When a server last had it in its config.
  seen_at timestamptz NOT NULL,
  delivered_at timestamptz,
  -- The events that were given up, and when that last happened.
  dropped bigint NOT NULL DEFAULT 0,
  dropped_at timestamptz
);

CREATE TABLE webhook_queue (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  -- No foreign key, which would have each change lock the endpoint's row, and fail if that had just gone.
  endpoint text NOT NULL,
  event_id bigint NOT NULL,
  event text NOT NULL,
  at timestamptz NOT NULL,
  -- A copy, as `audit.retain` may be shorter than an outage.
  data json NOT NULL,
  attempts integer NOT NULL DEFAULT 0,
  -- The next attempt, or the end of a replica's lease.
  due_at timestamptz NOT NULL DEFAULT 'epoch',
  -- Set by the first failure, so nothing expires untried while no server runs.
  expires_at timestamptz NOT NULL DEFAULT 'infinity',
  reason text,
  failed_at timestamptz
);
CREATE INDEX ON webhook_queue (endpoint, due_at, event_id);
CREATE INDEX ON webhook_queue (expires_at);

-- A trigger, so that commands and replicas of the release before queue their events too.
CREATE FUNCTION queue_webhooks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO webhook_queue (endpoint, event_id, event, at, data)
  SELECT w.id, e.id, e.event, e.at, json_build_object(
    'id', e.id::text, 'actor', e.actor, 'user_id', e.user_id, 'username', e.username, 'client_id', e.client_id,
    'ip', e.ip, 'request_id', e.request_id, 'details', e.details
  )
  FROM added e JOIN webhook_endpoints w ON e.event = ANY (w.events);
  RETURN NULL;
END $$;
CREATE TRIGGER queue_webhooks AFTER INSERT ON audit_events REFERENCING NEW TABLE AS added
  FOR EACH STATEMENT EXECUTE FUNCTION queue_webhooks();

-- Finds a request id by its start too, whatever the database's collation.
CREATE INDEX audit_events_by_request ON audit_events (request_id text_pattern_ops) WHERE request_id IS NOT NULL;
DROP INDEX IF EXISTS audit_events_request_id_idx;
