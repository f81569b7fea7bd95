-- oldest build: 15

-- An attempt that is turned away leaves no row, or a network that is blocked could store one for each name that it types.
CREATE OR REPLACE FUNCTION begin_attempt(rules jsonb, moment timestamptz, lease timestamptz)
RETURNS TABLE (obstacle text, until timestamptz) LANGUAGE plpgsql AS $$
DECLARE
  rule jsonb;
  a allowances;
  keys text[] := '{}';
  made text[] := '{}';
  busy text;
BEGIN
  FOR rule IN SELECT jsonb_array_elements(rules) LOOP
    LOOP
      SELECT * INTO a FROM allowances WHERE key = rule->>'key' FOR UPDATE;
      EXIT WHEN FOUND;
      INSERT INTO allowances (key, expires_at) VALUES (rule->>'key', lease) ON CONFLICT DO NOTHING;
      IF FOUND THEN made := made || (rule->>'key'); END IF;
    END LOOP;
    IF a.blocked_until > moment THEN
      DELETE FROM allowances WHERE key = ANY (made);
      RETURN QUERY SELECT a.key, a.blocked_until;
      RETURN;
    END IF;
    IF a.forget_at <= moment THEN a.failures := '{}'; END IF;
    -- After a delay there is one more try.
    IF (SELECT count(*) FROM unnest(a.leases) l WHERE l > moment)
       >= greatest((rule->>'limit')::integer - cardinality(a.failures), 1) THEN
      busy := a.key;
    END IF;
    keys := keys || a.key;
  END LOOP;
  IF busy IS NOT NULL THEN
    DELETE FROM allowances WHERE key = ANY (made);
    RETURN QUERY SELECT busy, NULL::timestamptz;
    RETURN;
  END IF;
  FOREACH busy IN ARRAY keys LOOP
    UPDATE allowances SET
      leases = ARRAY(SELECT l FROM unnest(leases) l WHERE l > moment) || lease,
      -- Moved seldom, since it is indexed.
      expires_at = CASE WHEN expires_at < lease THEN lease + interval '1 minute' ELSE expires_at END
    WHERE key = busy;
  END LOOP;
END $$;
