

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE FUNCTION public.begin_attempt(rules jsonb, moment timestamp with time zone, lease timestamp with time zone) RETURNS TABLE(obstacle text, until timestamp with time zone)
    LANGUAGE plpgsql
    AS $$
DECLARE
  rule jsonb;
  a allowances;
  keys text[] := '{}';
  busy text;
BEGIN
  FOR rule IN SELECT jsonb_array_elements(rules) LOOP
    LOOP
      SELECT * INTO a FROM allowances WHERE key = rule->>'key' FOR UPDATE;
      EXIT WHEN FOUND;
      INSERT INTO allowances (key, expires_at) VALUES (rule->>'key', lease) ON CONFLICT DO NOTHING;
    END LOOP;
    IF a.blocked_until > moment THEN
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

CREATE FUNCTION public.change_sign_in_names() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM sign_in_names WHERE user_id = NEW.id;
  INSERT INTO sign_in_names (key, user_id)
  SELECT DISTINCT key, NEW.id FROM unnest(ARRAY[NEW.username_key, NEW.email_key]) key WHERE key IS NOT NULL ORDER BY key;
  RETURN NULL;
END
$$;

CREATE FUNCTION public.claim_sign_in_names() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  INSERT INTO sign_in_names (key, user_id)
  SELECT DISTINCT key, id FROM added, unnest(ARRAY[username_key, email_key]) key WHERE key IS NOT NULL ORDER BY key;
  RETURN NULL;
END
$$;

CREATE FUNCTION public.end_attempt(rules jsonb, moment timestamp with time zone, lease timestamp with time zone, passed boolean) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  rule jsonb;
  a allowances;
  tag text;
  place integer;
  excess integer;
  blocked text[] := '{}';
BEGIN
  FOR rule IN SELECT jsonb_array_elements(rules) LOOP
    LOOP
      SELECT * INTO a FROM allowances WHERE key = rule->>'key' FOR UPDATE;
      EXIT WHEN FOUND;
      INSERT INTO allowances (key, expires_at) VALUES (rule->>'key', lease) ON CONFLICT DO NOTHING;
    END LOOP;
    place := array_position(a.leases, lease);
    IF place IS NOT NULL THEN a.leases := a.leases[:place - 1] || a.leases[place + 1:]; END IF;
    IF a.forget_at <= moment THEN a.failures := '{}'; a.credited := '{}'; END IF;
    tag := rule->>'tag';

    IF NOT passed THEN
      IF rule ? 'delay' OR a.failures = '{}' THEN
        a.forget_at := moment + make_interval(secs => (rule->>'seconds')::integer);
      END IF;
      -- Every delay has reached its cap long before the list is cut.
      a.failures := (a.failures || coalesce(tag, ''))[:(rule->>'limit')::integer + 20];
      excess := cardinality(a.failures) - (rule->>'limit')::integer;
      IF excess >= 0 THEN
        IF a.blocked_until <= moment THEN blocked := blocked || a.key; END IF;
        a.blocked_until := CASE WHEN rule ? 'delay'
          THEN moment + make_interval(secs => least((rule#>>'{delay,first}')::integer * 2 ^ excess, (rule#>>'{delay,cap}')::integer))
          ELSE a.forget_at END;
      END IF;
    ELSIF passed AND rule ? 'delay' THEN
      a.failures := '{}';
      a.blocked_until := '-infinity';
    ELSIF passed AND tag IS NOT NULL THEN
      a.failures := array_remove(a.failures, tag);
      IF a.failures <> '{}' AND tag <> ALL (a.credited) AND cardinality(a.credited) < 1000 THEN
        a.failures := a.failures[2:];
        a.credited := a.credited || tag;
      END IF;
    END IF;

    UPDATE allowances SET failures = a.failures, credited = a.credited, forget_at = a.forget_at,
      blocked_until = a.blocked_until, leases = a.leases, expires_at = greatest(expires_at, a.forget_at)
    WHERE key = a.key;
  END LOOP;
  RETURN blocked;
END $$;

CREATE FUNCTION public.keep_migrated_links() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE upstream_links SET user_id = NULL, name = NULL WHERE user_id = OLD.id AND migrated;
  RETURN OLD;
END $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE UNLOGGED TABLE public.allowances (
    key text NOT NULL,
    failures text[] DEFAULT '{}'::text[] NOT NULL,
    credited text[] DEFAULT '{}'::text[] NOT NULL,
    forget_at timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL,
    blocked_until timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL,
    leases timestamp with time zone[] DEFAULT '{}'::timestamp with time zone[] NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.audit_events (
    id bigint NOT NULL,
    at timestamp(3) with time zone NOT NULL,
    event text NOT NULL,
    actor text NOT NULL,
    user_id text,
    username text,
    freed_name_key text COLLATE pg_catalog."C",
    client_id text,
    ip text,
    request_id text,
    details json NOT NULL,
    logged boolean NOT NULL
);

ALTER TABLE public.audit_events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.audit_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.client_usage (
    id bytea NOT NULL,
    client_id text NOT NULL,
    kind text NOT NULL,
    value text NOT NULL,
    used_at timestamp with time zone NOT NULL
);

CREATE TABLE public.codes (
    hash bytea NOT NULL,
    grant_id uuid NOT NULL,
    payload text NOT NULL,
    used boolean DEFAULT false NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.consents (
    user_id text NOT NULL,
    client_id text NOT NULL,
    audience text NOT NULL,
    scopes text[] NOT NULL,
    updated_at timestamp with time zone NOT NULL
);

CREATE TABLE public.deleted_users (
    id text NOT NULL,
    deleted_at timestamp with time zone NOT NULL
);

CREATE TABLE public.devices (
    id text NOT NULL,
    user_code_hash bytea NOT NULL,
    client_id text NOT NULL,
    params bytea NOT NULL,
    state text DEFAULT 'pending'::text NOT NULL,
    grant_id uuid,
    ends_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    CONSTRAINT devices_check CHECK (((grant_id IS NOT NULL) = (state = ANY (ARRAY['approved'::text, 'used'::text])))),
    CONSTRAINT devices_state_check CHECK ((state = ANY (ARRAY['pending'::text, 'denied'::text, 'approved'::text, 'used'::text])))
);

CREATE TABLE public.grantor_migrations (
    version integer NOT NULL,
    name text,
    md5 text,
    run_at timestamp without time zone,
    oldest_build integer,
    objects text[]
);

CREATE TABLE public.grants (
    id uuid NOT NULL,
    user_id text NOT NULL,
    user_epoch integer NOT NULL,
    client_id text NOT NULL,
    session_uid text,
    audiences text[] NOT NULL,
    scopes text[] NOT NULL,
    id_token_claims text[] NOT NULL,
    userinfo_claims text[] NOT NULL,
    auth_time timestamp with time zone NOT NULL,
    amr text[] NOT NULL,
    refresh_mark bytea NOT NULL,
    dpop_key text,
    created_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    sid text
);

CREATE TABLE public.imported_roles (
    name text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE public.imported_users (
    user_id text NOT NULL COLLATE pg_catalog."C",
    name_digest bytea NOT NULL,
    email_digest bytea,
    id_made boolean NOT NULL
);

CREATE TABLE public.links (
    hash bytea NOT NULL,
    purpose text NOT NULL,
    user_id text,
    user_epoch integer,
    user_email_key text COLLATE pg_catalog."C",
    email text NOT NULL,
    data text NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    CONSTRAINT links_check CHECK (((user_epoch IS NULL) = (user_id IS NULL)))
);

CREATE TABLE public.logout_notices (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    client_id text NOT NULL,
    user_id text NOT NULL,
    sid text,
    attempts integer DEFAULT 0 NOT NULL,
    due_at timestamp with time zone DEFAULT '1970-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.mail_queue (
    id text NOT NULL,
    message bytea NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    due_at timestamp with time zone DEFAULT '1970-01-01 00:00:00+00'::timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.passkeys (
    id text NOT NULL,
    user_id text NOT NULL,
    name text NOT NULL,
    public_key bytea NOT NULL,
    counter bigint NOT NULL,
    transports text[] NOT NULL,
    user_verified boolean DEFAULT false NOT NULL,
    created_at timestamp with time zone NOT NULL,
    used_at timestamp with time zone
);

CREATE TABLE public.recovery_codes (
    user_id text NOT NULL,
    hash bytea NOT NULL
);

CREATE TABLE public.refresh_tokens (
    hash bytea NOT NULL,
    grant_id uuid NOT NULL,
    successor bytea,
    created_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.refusal_counts (
    hour timestamp with time zone NOT NULL,
    count bigint NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.refusals (
    request_id uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    authenticated boolean NOT NULL,
    route text NOT NULL,
    status smallint NOT NULL,
    error text,
    client_id text,
    user_id text,
    reason text NOT NULL,
    asked text,
    expected text,
    fix text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.revoked_clients (
    client_id text NOT NULL,
    issued_before timestamp with time zone NOT NULL
);

CREATE TABLE public.revoked_tokens (
    jti text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.role_includes (
    role text NOT NULL COLLATE pg_catalog."C",
    included text NOT NULL COLLATE pg_catalog."C",
    CONSTRAINT role_includes_included_check CHECK ((included <> 'grantor:admin'::text))
);

CREATE TABLE public.roles (
    name text NOT NULL COLLATE pg_catalog."C",
    expanded text[] NOT NULL
);

CREATE TABLE public.sessions (
    uid text NOT NULL,
    cookie_hash bytea NOT NULL,
    user_id text NOT NULL,
    user_epoch integer NOT NULL,
    payload text NOT NULL,
    idle_seconds integer NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    ends_at timestamp with time zone NOT NULL,
    client_ids text[] DEFAULT '{}'::text[] NOT NULL,
    user_agent text,
    ip text,
    used_at timestamp with time zone
);

CREATE TABLE public.short_lived (
    key text NOT NULL,
    value bytea NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.sign_in_names (
    key text NOT NULL COLLATE pg_catalog."C",
    user_id text NOT NULL
);

CREATE TABLE public.signed_in_apps (
    user_id text NOT NULL,
    client_id text NOT NULL
);

CREATE TABLE public.signing_keys (
    kid text NOT NULL,
    algorithm text NOT NULL,
    state text NOT NULL,
    public_jwk jsonb NOT NULL,
    private_jwk bytea,
    created_at timestamp with time zone NOT NULL,
    known_at timestamp with time zone NOT NULL,
    activated_at timestamp with time zone,
    retired_at timestamp with time zone,
    wanted_at timestamp with time zone,
    CONSTRAINT signing_keys_check CHECK (((private_jwk IS NULL) = (state = 'retired'::text))),
    CONSTRAINT signing_keys_state_check CHECK ((state = ANY (ARRAY['next'::text, 'active'::text, 'retired'::text])))
);

CREATE TABLE public.totp_secrets (
    user_id text NOT NULL,
    secret bytea NOT NULL,
    last_step bigint NOT NULL,
    created_at timestamp with time zone NOT NULL
);

CREATE TABLE public.upstream_links (
    upstream text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    user_id text,
    name text,
    roles text[] DEFAULT '{}'::text[] NOT NULL,
    migrated boolean DEFAULT false NOT NULL,
    created_at timestamp with time zone NOT NULL,
    CONSTRAINT only_migrated_links_outlast_users CHECK (((user_id IS NOT NULL) OR migrated))
);

CREATE TABLE public.usage_key (
    id text NOT NULL,
    sealed bytea NOT NULL,
    CONSTRAINT usage_key_id_check CHECK ((id = 'secrets'::text))
);

CREATE TABLE public.user_roles (
    user_id text NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    mapped boolean DEFAULT false NOT NULL
);

CREATE TABLE public.users (
    id text NOT NULL,
    username text NOT NULL,
    email text,
    username_key text NOT NULL COLLATE pg_catalog."C",
    email_key text COLLATE pg_catalog."C",
    email_verified boolean DEFAULT false NOT NULL,
    password_hash text,
    disabled boolean DEFAULT false NOT NULL,
    epoch integer DEFAULT 0 NOT NULL,
    attributes jsonb DEFAULT '{}'::jsonb NOT NULL,
    created_at timestamp with time zone NOT NULL,
    updated_at timestamp with time zone NOT NULL,
    has_second_factor boolean DEFAULT false NOT NULL,
    must_enrol boolean DEFAULT false NOT NULL,
    upstream text,
    CONSTRAINT only_local_addresses_have_keys CHECK (((email_key IS NULL) = ((email IS NULL) OR (upstream IS NOT NULL)))),
    CONSTRAINT only_local_users_have_passwords CHECK (((password_hash IS NULL) OR (upstream IS NULL))),
    CONSTRAINT users_attributes_check CHECK ((jsonb_typeof(attributes) = 'object'::text)),
    CONSTRAINT users_check1 CHECK (((email IS NOT NULL) OR (NOT email_verified)))
);

INSERT INTO public.allowances VALUES ('registration:U3hq83wGoRNq0gXF1kV1UJGhmX_fecdmDqmpeumeyDw', '{"","","","","","",""}', '{}', '2026-12-24 06:34:13.984+00', '-infinity', '{}', '2026-12-24 06:34:13.984+00');
INSERT INTO public.allowances VALUES ('name:MEgXVpPS1rWQX6cBe3PrChv_P6wwf6JuJyzWg1ADHxM', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:42.801+00');
INSERT INTO public.allowances VALUES ('device:127.0.0.1', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:45.407+00');
INSERT INTO public.allowances VALUES ('name:YS616l1odOpnvgC1yuba_ZzlIYRewKBu6vzXk-oN5pU', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.908+00');
INSERT INTO public.allowances VALUES ('upstream:4xIqBuxIyjSTD4PcjYwWn2zbJocxlHfVJXcDZmy-XzQ', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:43.016+00');
INSERT INTO public.allowances VALUES ('name:SALx3o1jJkYtwTKZamfF08rlniKDZHmYl_9pFK7zJ3s', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.934+00');
INSERT INTO public.allowances VALUES ('name:ra2XPJBT0VyczPcQ0CG7SK4gOyg1tRxV9sYhpzal5dk', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:45.507+00');
INSERT INTO public.allowances VALUES ('address:127.0.0.1', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:43.016+00');
INSERT INTO public.allowances VALUES ('name:FGoChSJp5IPzjhOfvDYsQLrYbwbhnkYTVGIma2McuXo', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.968+00');
INSERT INTO public.allowances VALUES ('name:RVJYsnsjb4SMLcC6wEINMGJZcwcA8xIjucO8gei1F-0', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.19+00');
INSERT INTO public.allowances VALUES ('name:QJHOqq6hGBKuI56V8K7cS5iFm4TbGzsRazmgItrm3sE', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:45.605+00');
INSERT INTO public.allowances VALUES ('name:OONExH4vAr4hyeMMmld1_rpmw9k54Jpd3bvY2VR8wN0', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.382+00');
INSERT INTO public.allowances VALUES ('name:Ac0NrH2Fu-rFfDubBA-A1wVwYGIgjz1khFHYsFgGPIA', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:45.047+00');
INSERT INTO public.allowances VALUES ('name:KQpN1bObxWqJBhnPW9B-hDEvAmr9G3NWZrXEc0KPUbM', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:45.627+00');
INSERT INTO public.allowances VALUES ('name:zjsE-aGzhc7zvsDlfbd9zvry_AS19kynYdQ0S22oWB4', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.527+00');
INSERT INTO public.allowances VALUES ('passkey:U3hq83wGoRNq0gXF1kV1UJGhmX_fecdmDqmpeumeyDw', '{""}', '{}', '2026-12-24 05:44:15.096+00', '-infinity', '{}', '2026-12-24 05:44:15.096+00');
INSERT INTO public.allowances VALUES ('name:SwRhegxUNBnA8r98tvqGx2q0JXtssYkaw0EYixlV3fc', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:35:45.654+00');
INSERT INTO public.allowances VALUES ('name:Y4sKEdurBWNwnyKVx_Y5Ya3MAQIOc4valhJOGHyLpX0', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:45.295+00');
INSERT INTO public.allowances VALUES ('name:8aSRg7xwbY7uakRY5asgR6uv3EPwFE6v9m0ctAYUk7o', '{}', '{}', '-infinity', '-infinity', '{}', '2026-12-24 05:34:44.83+00');

INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-24 05:34:05.963+00', 'key.created', 'server', NULL, NULL, NULL, NULL, NULL, NULL, '{"kid":"c68731b366aee81890a4","algorithm":"RS256","state":"active"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-24 05:34:06.052+00', 'key.created', 'server', NULL, NULL, NULL, NULL, NULL, NULL, '{"kid":"e778e79b3b1c69eb492c","algorithm":"RS256","state":"next"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-24 05:34:06.538+00', 'role.created', 'cli:root', NULL, NULL, NULL, NULL, NULL, NULL, '{"role":"viewer"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (4, '2026-12-24 05:34:06.54+00', 'role.created', 'cli:root', NULL, NULL, NULL, NULL, NULL, NULL, '{"role":"staff"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (5, '2026-12-24 05:34:06.899+00', 'role.created', 'cli:root', NULL, NULL, NULL, NULL, NULL, NULL, '{"role":"editor"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (6, '2026-12-24 05:34:06.905+00', 'role.updated', 'cli:root', NULL, NULL, NULL, NULL, NULL, NULL, '{"role":"editor","includes":["viewer"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (7, '2026-12-24 05:34:07.398+00', 'user.created', 'cli:root', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'alice', NULL, NULL, NULL, NULL, '{"roles":["editor","grantor:admin"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (8, '2026-12-24 05:34:07.852+00', 'user.created', 'cli:root', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (9, '2026-12-24 05:34:08.281+00', 'user.created', 'cli:root', '638a1fe8-d4f6-417e-b99f-8b434318ae40', 'disabled', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (10, '2026-12-24 05:34:08.804+00', 'user.created', 'cli:root', 'b829e055-de59-4775-be3b-73d6fe79cf61', 'deleted', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (11, '2026-12-24 05:34:09.281+00', 'user.created', 'cli:root', '319f5182-f5c7-42cb-af86-827e8e292ba0', 'totp', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (12, '2026-12-24 05:34:09.839+00', 'user.created', 'cli:root', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 'passkey', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (13, '2026-12-24 05:34:10.425+00', 'user.created', 'cli:root', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'linked', NULL, NULL, NULL, NULL, '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (14, '2026-12-24 05:34:11.055+00', 'user.disabled', 'cli:root', '638a1fe8-d4f6-417e-b99f-8b434318ae40', 'disabled', NULL, NULL, NULL, NULL, '{}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (15, '2026-12-24 05:34:11.77+00', 'user.deleted', 'cli:root', 'b829e055-de59-4775-be3b-73d6fe79cf61', 'deleted', 'deleted', NULL, NULL, NULL, '{}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (16, '2026-12-24 05:34:12.642+00', 'user.imported', 'cli:root', NULL, NULL, NULL, NULL, NULL, NULL, '{"users":1,"roles":0,"skipped":0}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (17, '2026-12-24 05:34:12.906+00', 'login.succeeded', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'linked', NULL, 'urn:grantor:account', '127.0.0.1', 'a0e1cf4d-5baf-4991-9c5a-181b53344d74', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (22, '2026-12-24 05:34:13.232+00', 'login.succeeded', 'web', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', NULL, 'web', '127.0.0.1', '835d89a3-efd5-416a-9b3d-50fd7cf99a03', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (18, '2026-12-24 05:34:13.093+00', 'upstream.linked', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'linked', NULL, NULL, '127.0.0.1', 'ad291a9a-0231-4a3b-a984-c4ee6963feaf', '{"upstream":"directory"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (19, '2026-12-24 05:34:13.098+00', 'user.role_added', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'linked', NULL, NULL, '127.0.0.1', 'ad291a9a-0231-4a3b-a984-c4ee6963feaf', '{"role":"staff","upstream":"directory"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (20, '2026-12-24 05:34:13.205+00', 'user.created', 'web', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', NULL, NULL, '127.0.0.1', '835d89a3-efd5-416a-9b3d-50fd7cf99a03', '{"upstream":"directory"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (21, '2026-12-24 05:34:13.209+00', 'user.role_added', 'web', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', NULL, NULL, '127.0.0.1', '835d89a3-efd5-416a-9b3d-50fd7cf99a03', '{"role":"staff","upstream":"directory"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (25, '2026-12-24 05:34:14.017+00', 'login.succeeded', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, 'web', '127.0.0.1', 'ac1658c6-37c3-48f5-9700-875460bcd253', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (26, '2026-12-24 05:34:14.091+00', 'login.succeeded', 'web', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, 'web', '127.0.0.1', '1a74e9d1-14a9-464f-b3f5-58fae5c323d7', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (23, '2026-12-24 05:34:13.861+00', 'user.created', 'cli:root', '3ff6e333-d441-4a14-9946-84acb6025d2d', 'invited@example.com', NULL, NULL, NULL, NULL, '{"roles":["viewer"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (24, '2026-12-24 05:34:14.013+00', 'user.registered', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, NULL, '127.0.0.1', 'ac1658c6-37c3-48f5-9700-875460bcd253', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (27, '2026-12-24 05:34:14.156+00', 'user.registered', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', '6E9B7460-B191-4B40-83EC-7E4D9EAA4D1B', NULL, NULL, '127.0.0.1', 'd6ba4e80-17c8-47f5-b6a3-4a61c908b028', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (28, '2026-12-24 05:34:14.162+00', 'login.succeeded', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', '6E9B7460-B191-4B40-83EC-7E4D9EAA4D1B', NULL, 'web', '127.0.0.1', 'd6ba4e80-17c8-47f5-b6a3-4a61c908b028', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (29, '2026-12-24 05:34:14.243+00', 'login.succeeded', 'web', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', '6E9B7460-B191-4B40-83EC-7E4D9EAA4D1B', NULL, 'web', '127.0.0.1', '5c388b4d-9ce2-43f4-8a25-de5197160575', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (31, '2026-12-24 05:34:14.355+00', 'login.succeeded', '486c3506-6c00-45c5-ad92-32f0ddca0c59', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 'directory:grace', NULL, 'web', '127.0.0.1', '51c59ea4-1102-418d-b2fe-0b8b123413ea', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (33, '2026-12-24 05:34:14.422+00', 'login.succeeded', 'web', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 'directory:grace', NULL, 'web', '127.0.0.1', '1ba189a2-b6e5-4499-bb25-80dfd57fa7ef', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (34, '2026-12-24 05:34:14.498+00', 'login.succeeded', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 'newcomer', NULL, 'web', '127.0.0.1', '57c4411d-c4c2-45da-a51f-c40f3b1a36df', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (30, '2026-12-24 05:34:14.352+00', 'user.registered', '486c3506-6c00-45c5-ad92-32f0ddca0c59', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 'directory:grace', NULL, NULL, '127.0.0.1', '51c59ea4-1102-418d-b2fe-0b8b123413ea', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (32, '2026-12-24 05:34:14.495+00', 'user.registered', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 'newcomer', NULL, NULL, '127.0.0.1', '57c4411d-c4c2-45da-a51f-c40f3b1a36df', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (35, '2026-12-24 05:34:14.62+00', 'login.succeeded', 'web', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 'newcomer', NULL, 'web', '127.0.0.1', 'ba3e99af-3b6f-4ecd-a591-1d202534e004', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (37, '2026-12-24 05:34:14.677+00', 'login.succeeded', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 'chief@example.com', NULL, 'web', '127.0.0.1', '961de2c4-d819-4032-b77e-493028c67eb4', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (36, '2026-12-24 05:34:14.674+00', 'user.registered', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 'chief@example.com', NULL, NULL, '127.0.0.1', '961de2c4-d819-4032-b77e-493028c67eb4', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (43, '2026-12-24 05:34:14.862+00', 'login.succeeded', 'web', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'boss@example.com', NULL, 'web', '127.0.0.1', '9a527457-de75-46d4-b617-648d1c5fd36b', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (44, '2026-12-24 05:34:14.899+00', 'login.succeeded', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 'holder', NULL, 'web', '127.0.0.1', 'c3a67169-c6bc-45e2-a508-b8e34ba23b19', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (45, '2026-12-24 05:34:14.931+00', 'login.succeeded', 'web', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 'holder', NULL, 'web', '127.0.0.1', 'b6de7dc6-bcce-4cc4-b58d-904b1a961e7a', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (38, '2026-12-24 05:34:14.809+00', 'user.registered', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'boss@example.com', NULL, NULL, '127.0.0.1', '3188e497-4192-47b9-89e9-40128df2ba5e', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (47, '2026-12-24 05:34:14.957+00', 'login.succeeded', 'web', '50df75ab-26f2-4733-b2c8-93dbb15efd73', 'dora@example.com', NULL, 'web', '127.0.0.1', 'f51c563e-2cb0-4bce-bb45-d5061bff74f9', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (48, '2026-12-24 05:34:14.989+00', 'login.succeeded', '319f5182-f5c7-42cb-af86-827e8e292ba0', '319f5182-f5c7-42cb-af86-827e8e292ba0', 'totp', NULL, 'urn:grantor:account', '127.0.0.1', '7407a2a4-3560-49d7-a720-463c7488aa74', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (46, '2026-12-24 05:34:15.031+00', 'factor.added', '319f5182-f5c7-42cb-af86-827e8e292ba0', '319f5182-f5c7-42cb-af86-827e8e292ba0', 'totp', NULL, NULL, '127.0.0.1', '67cf151a-81df-4984-9b13-d8f7f76caa55', '{"factor":"totp"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (50, '2026-12-24 05:34:15.278+00', 'factor.added', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 'passkey', NULL, NULL, '127.0.0.1', '931adef5-4adb-4934-b166-619b433d3c44', '{"factor":"passkey"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (51, '2026-12-24 05:34:15.364+00', 'consent.granted', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'alice', NULL, 'partner', '127.0.0.1', '32420077-a721-42a0-8635-7f22095d46c8', '{"audiences":["https://notes.example.com"],"scopes":["openid","profile","email","roles","notes:read"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (53, '2026-12-24 05:34:15.446+00', 'login.succeeded', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, 'tv', '127.0.0.1', 'a8410596-eab6-473a-bc6b-570052261bd3', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (56, '2026-12-24 05:34:15.593+00', 'login.succeeded', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, 'tv', '127.0.0.1', '8cc38141-616f-45b4-ba70-db829a7984d7', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (57, '2026-12-24 05:34:15.624+00', 'login.succeeded', 'web', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', NULL, 'web', '127.0.0.1', 'e6c5a775-a8b7-422a-8ce9-4d813d88519c', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (58, '2026-12-24 05:34:15.651+00', 'login.succeeded', 'web', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, 'web', '127.0.0.1', 'fb77f4b6-2d07-431b-8cd8-cd9e01b17d83', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (59, '2026-12-24 05:34:15.676+00', 'login.succeeded', 'web', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 'chief@example.com', NULL, 'web', '127.0.0.1', '14a39e31-3e05-4d5f-b75b-b81a8bcb147d', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (54, '2026-12-24 05:34:15.539+00', 'token.revoked', 'web', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, 'web', '127.0.0.1', '190150c5-7195-4d1a-a0a9-7d48c7682e87', '{"grant":"05ae7aa7-878b-4d1d-949a-e50ea63a8c34"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (39, '2026-12-24 05:34:14.772+00', 'login.succeeded', 'web', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 'chief@example.com', NULL, 'web', '127.0.0.1', 'a135175b-554d-4237-9957-1b6eb8304030', '{"via":"password_grant","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (40, '2026-12-24 05:34:14.813+00', 'login.succeeded', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'boss@example.com', NULL, 'web', '127.0.0.1', '3188e497-4192-47b9-89e9-40128df2ba5e', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (41, '2026-12-24 05:34:14.896+00', 'user.registered', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 'holder', NULL, NULL, '127.0.0.1', 'c3a67169-c6bc-45e2-a508-b8e34ba23b19', '{"roles":[]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (42, '2026-12-24 05:34:14.949+00', 'user.created', 'web', '50df75ab-26f2-4733-b2c8-93dbb15efd73', 'dora@example.com', NULL, NULL, '127.0.0.1', 'f51c563e-2cb0-4bce-bb45-d5061bff74f9', '{"upstream":"directory"}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (49, '2026-12-24 05:34:15.069+00', 'login.succeeded', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 'passkey', NULL, 'urn:grantor:account', '127.0.0.1', '7398382f-3ba9-4033-a3a9-b3bd26fc81ec', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (52, '2026-12-24 05:34:15.319+00', 'login.succeeded', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'alice', NULL, 'web', '127.0.0.1', 'e7326a24-3bd8-4a93-abad-9cda57cc6d6d', '{"via":"browser","amr":["pwd"]}', true);
INSERT INTO public.audit_events OVERRIDING SYSTEM VALUE VALUES (55, '2026-12-24 05:34:15.532+00', 'login.succeeded', 'web', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, 'web', '127.0.0.1', 'ef893aa2-3764-4c2b-bb7a-abc96501dc81', '{"via":"password_grant","amr":["pwd"]}', true);

INSERT INTO public.client_usage VALUES ('\x021cbd42988714eae39f895847e63cae7e8ce307262db32bd49d5d6f60cc7f90', 'tv', 'scopes', 'notes:read', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x02de6004622d12ef029cd770c23b94368a1a5931af00c40b5293d67370955a5b', 'web', 'scopes', 'profile', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x05bbe70d7afb4a36ca08d3794334e923921f87b084f0930362c64892e5d11187', 'tv', 'secret', '_kq6GSRcA3tJFtVSEth9o8Urc4vEebfnB6L5BTa2jxs', '2026-12-24 05:34:15.546+00');
INSERT INTO public.client_usage VALUES ('\x05cd10961d8cafb0ad859f1b1a1a59ed72eb010c23ff619b465aabbe8fa30adc', 'tv', 'without', 'dpop', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x05fbd08187e047327ad2dd4ddc156a58bc955d3ae5f2e9c61ca56212c40dbc2d', 'partner', 'apis', 'https://notes.example.com', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x079804beb9848b8c6b3630d235317bea0c38cd882a57643412402c847de9797f', 'tv', 'grant_types', 'urn:ietf:params:oauth:grant-type:device_code', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x153ca926b22e23c23e2c9b03674c2603b0de544c3c5bdd6e94d2cd190be1b2bd', 'partner', 'scopes', 'notes:read', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x1dd7d04c0c4c48cd65be881780578507cb93b84603c93073ce194a26528300ae', 'web', 'scopes', 'notes:read', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x22bdf6d21444cb19aaf22b741083fd820056f43ea49c17223be185f2845fc9de', 'partner', 'secret', 'loTKyTx5xKPvB8drPmqiJ0cKAsRlf2FqlIbjf7x3Uxg', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x30a291aaad3913e890c14aefe42507e0248edeb3139e2b2cb3aaa44768f810bc', 'tv', 'scopes', 'openid', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x34b3839bb67f425e0ed1584028be339c0d2607bc5c328021ff8af8f307832670', 'tv', 'token', '', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x35273e786d2038de467fb99e012206f163784c77c43d5349038fd6efd92b9575', 'partner', 'scopes', 'email', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x38bb1f0267e736731ee0cde1aceb9de06f0cd9861c3dde068dc3eee3a379625d', 'web', 'apis', 'https://notes.example.com', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x39e9a3051fa3c6cd788c99338cb21f084cf80f1d30f45edd7fa5e1947a7750ab', 'web', 'grant_types', 'authorization_code', '2026-12-24 05:34:15.343+00');
INSERT INTO public.client_usage VALUES ('\x39ed90f0c06344e9245c071d6370749ccac82e0b5748ea1d9445541923f48761', 'web', 'call', '', '2026-12-24 05:34:15.541+00');
INSERT INTO public.client_usage VALUES ('\x425ee457a724fb5724a2cfd8e8b03335139609ab70f03b09f539d0fec63761d4', 'partner', 'scopes', 'openid', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x46cad19c4f733b9a742bde158cb46015ea8fd796049ddb3af5f111eb64d543f0', 'tv', 'call', '', '2026-12-24 05:34:15.546+00');
INSERT INTO public.client_usage VALUES ('\x55f443aaff80cdf140704578f9228c63d25311b0fd9658cc3472e025ea6e013a', 'web', 'scopes', 'email', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x5d588ffa5fce0ea285c5990d27eb582e3a409b568a2329d2494461c06563dd27', 'web', 'redirect_uris', 'https://app.example.com/callback', '2026-12-24 05:34:15.327+00');
INSERT INTO public.client_usage VALUES ('\x71bc0794ebe44addc6177789bc9a51d797d0a10e4957d5652e9e0339e57e29f2', 'web', 'without', 'par', '2026-12-24 05:34:15.327+00');
INSERT INTO public.client_usage VALUES ('\x72d95d9debf2c30835aca2e193b21e81ffb45fb46b86d285d14d28cf859c8d63', 'partner', 'redirect_uris', 'https://app.example.com/callback', '2026-12-24 05:34:15.374+00');
INSERT INTO public.client_usage VALUES ('\x77e116fc69bfb81ebd6264496b043ffcc91066218a2b33071a160fafc7eedf39', 'partner', 'without', 'dpop', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x7b0f7006bb68d941f4e2b755d006f861759ad25c8fec0392f8d945b4617a5b85', 'tv', 'apis', 'https://notes.example.com', '2026-12-24 05:34:15.503+00');
INSERT INTO public.client_usage VALUES ('\x897413598a4a338a3256a2bd9f448754022448f38ccd6d391a3d631823e17e3d', 'web', 'secret', 'tLzc-usOFsaE_2G4RHNrZY1eA9Y-uMLwTBHOAB_lKss', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x8d291266615b3b7c305be20402e3b6498dcd8176b9ca4f5a5d010ff3eca357a9', 'partner', 'token', '', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\x9aec1c5f3befac47e27233c9eeda61846304b08b85320b09e3c8a9c4694a7f0b', 'web', 'without', 'dpop', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\x9bab4aabfade46a9ebf0a76b1f00aab926915b014fc51d5cdc1443500a12c864', 'web', 'grant_types', 'password', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\xa0020a57ca26115a673d7c168a260c7457225113cffe8b0b6c458606d650903e', 'partner', 'grant_types', 'authorization_code', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\xa26d4af0d4cb04fb5c73189895252a01ff0045c35f71408cef8c5d523cfb4a13', 'partner', 'scopes', 'roles', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\xb0f4e3fa10e9fd245cf888a5b95a5474904fc5b16962a4655b31aed1c6607d6d', 'web', 'scopes', 'roles', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\xb56280e549b2b0ad8b64f0e2d424d8f6049583a1652997f7f14bcfb1350ed116', 'partner', 'without', 'par', '2026-12-24 05:34:15.374+00');
INSERT INTO public.client_usage VALUES ('\xd8771bdf23f861a453d81c7f2981fbcd6987695331e789fd657991d1f0dc7280', 'web', 'token', '', '2026-12-24 05:34:15.676+00');
INSERT INTO public.client_usage VALUES ('\xdc389805717da3143d1208aabacac9522100cbba644229359077bb73a308334d', 'partner', 'scopes', 'profile', '2026-12-24 05:34:15.386+00');
INSERT INTO public.client_usage VALUES ('\xff7bc0a33d6b1ef71e8845f40add8cc6b2d0809765229fb548c08978e68d310d', 'web', 'scopes', 'openid', '2026-12-24 05:34:15.676+00');

INSERT INTO public.codes VALUES ('\x93a525564c506f3bd1ee3490ae385c1990fee1bdf4f7545904e6ef36e1e7cc18', '3c81e360-88dd-4dbd-94a1-6e4cee81b506', '{"exp":1798090512,"redirectUri":"http://localhost:9400/account/signed-in"}', false, '2026-12-24 05:35:12.937+00');
INSERT INTO public.codes VALUES ('\x68af03f0465982058cee57a6d49df39032307f505938d97d06447265c46f4e2b', '4ab70e88-4641-450c-ab98-b5be0ffc2975', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.03+00');
INSERT INTO public.codes VALUES ('\xb0ff82e08658ed6cd1d79dbafb7d6762cb5217133bbaabb26e16d67134495674', '54a7ec30-bd15-42e1-8441-710a0ede6f97', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.173+00');
INSERT INTO public.codes VALUES ('\x0ba83cbca9b9e67038ccd2811ebfe3cbf14a88cafe30aec76e73a48903930ac3', '59fd1e12-a11f-41f7-a70e-3d4b3bb7a172', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.367+00');
INSERT INTO public.codes VALUES ('\xb1f3c9f5418084808eed1b794bd3e1ea7b15f22153438588481c887f52ee0d9d', 'ae0a3137-f25f-426d-9e2d-04796151bbae', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.508+00');
INSERT INTO public.codes VALUES ('\x5ef5f7b034f04e7dc03e3e2e6fa10103d5624c2aa1d694749f75d0de6494fdcb', '54e4465c-cf91-48a9-b35f-3b3c38674685', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.698+00');
INSERT INTO public.codes VALUES ('\x02457a26669950f7d9e0804e7e91341126c29440c34dcb3b6fd2e2d38f2f5ee7', '7351ec85-e677-4eb8-9df2-9bd63a163705', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.822+00');
INSERT INTO public.codes VALUES ('\x2c8485e9e4d9cda04adce3b1b37a3a51a60d3535acb1a0ce1f1a4e1fe52bcab7', '21ca1dfd-d7c2-448c-8526-64e4475adf06', '{"exp":1798090514,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', false, '2026-12-24 05:35:14.904+00');
INSERT INTO public.codes VALUES ('\x97291683f2a0e4d9e2eb015c6d8c133a520f076d43129f5d1da038e3685eec8f', '82caf1f6-6312-41c0-85f4-925d75222816', '{"exp":1798090514,"redirectUri":"http://localhost:9400/account/signed-in"}', false, '2026-12-24 05:35:14.996+00');
INSERT INTO public.codes VALUES ('\xbdd5678e2e9da423185ebe7cae1d0380389410cb31c02b72fe6cd000c4dad2d8', '116317bc-259f-4295-a727-c9289a6dbf5d', '{"exp":1798090515,"redirectUri":"http://localhost:9400/account/signed-in"}', false, '2026-12-24 05:35:15.075+00');
INSERT INTO public.codes VALUES ('\x36f3bc96fb9f5123f5e930d9f4e094fa97eb29393d1e318b3f9240bce794c2bb', '1b100403-c56d-4378-9f01-a1644879f3b6', '{"exp":1798090515,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', true, '2026-12-24 05:35:15.326+00');
INSERT INTO public.codes VALUES ('\xad6d4aba3cf6a013deaa214d6c739f04c16b57ad2cdba5c9951ad0b551e7f34e', 'c66b5db8-ee7c-41ca-bcac-992ce9a719c8', '{"exp":1798090515,"redirectUri":"https://app.example.com/callback","codeChallenge":"dWYYSD_XHAWJ2HZ5Dt_QKl4HxwNLvReaGQpn0Nf2xwY","codeChallengeMethod":"S256"}', true, '2026-12-24 05:35:15.373+00');

INSERT INTO public.consents VALUES ('c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'partner', 'https://notes.example.com', '{openid,profile,email,roles,notes:read}', '2026-12-24 05:34:15.363+00');

INSERT INTO public.deleted_users VALUES ('b829e055-de59-4775-be3b-73d6fe79cf61', '2026-12-24 05:34:11.775+00');

INSERT INTO public.devices VALUES ('aebbee3ab04fadc0aa6561c21e3764fe9656f8b2bf26dfb15a3a9c4da47b1386', '\xd955098d60aa989408c36afe7296c9404fb411be14b9dd316048a3f1757f6fdb', 'tv', '\x01c33db72fe970dfb2fedbc49dab79d0c99b62ba9bd0c7acbf2c04a2b3cb432130d6630bc5e14d7987ba39e8c24002be5ce43818ca9d15dceac8e440e4c77e9c8929b43b37a6bcd08ec6697c1da79d86a4cd16b29282a3203cfd26248cf09174a392af9aedd6c5b5a6e897be31f6494346b6ccb3bb24', 'used', 'c09db8fe-9a79-4314-86fb-ba4316ee19eb', '2026-12-24 05:44:15+00', '2026-12-24 05:54:15+00');
INSERT INTO public.devices VALUES ('36383c6f358995c9efb6ad9fa2dd988b6e7d6785bcf3349728aa5a30bfc178fa', '\x1c7eca8bde8feb5e6c5728bf920df0fca5a6abe756fc2eb49351ae07031a0015', 'tv', '\x01c33db72f0f0f71cc4d0cde5caae3f5b481bcac1e060f7e5ffa092dc33368c53a92df79194bd4f0cc8140f76c090be49d6c5970d58775a7622da6a06aaffee09ce96d061a73976789ceba5b64057070af6c2e164b1daebc589a108634abb73da88d94a5aa3381b5a1fd7d8a6be05692ab039a3686c0', 'approved', '6e954f46-de9f-450a-b8cb-185a95cf126d', '2026-12-24 05:44:15+00', '2026-12-24 05:54:15+00');

INSERT INTO public.grantor_migrations VALUES (1, 'users', 'cc88b453e0eaefff0de4697b75c912f1', '2026-12-24 05:34:05.813', NULL, '{"ROUTINE change_sign_in_names()","ROUTINE claim_sign_in_names()","TABLE deleted_users","TABLE role_includes","TABLE roles","TABLE sign_in_names","TABLE user_roles","TABLE users"}');
INSERT INTO public.grantor_migrations VALUES (2, 'keys', 'dfe317d15a05400cab79af0d809e0cc8', '2026-12-24 05:34:05.818', NULL, '{"TABLE signing_keys"}');
INSERT INTO public.grantor_migrations VALUES (3, 'grants', 'bcfde9182dcef46d731b068f88badbc7', '2026-12-24 05:34:05.832', NULL, '{"TABLE codes","TABLE consents","TABLE grants","TABLE refresh_tokens","TABLE revoked_clients","TABLE revoked_tokens","TABLE sessions","TABLE short_lived"}');
INSERT INTO public.grantor_migrations VALUES (4, 'devices', '4ef1cb53da4b6b2e79cccd0257cb929a', '2026-12-24 05:34:05.838', NULL, '{"TABLE devices"}');
INSERT INTO public.grantor_migrations VALUES (5, 'logout-notices', 'e92f23f9e117cf32b4efabd46764f8c2', '2026-12-24 05:34:05.844', NULL, '{"TABLE logout_notices","TABLE signed_in_apps"}');
INSERT INTO public.grantor_migrations VALUES (6, 'second-factors', '94b23033778423afdb8d0dcb0898d7fe', '2026-12-24 05:34:05.85', NULL, '{"TABLE passkeys","TABLE recovery_codes","TABLE totp_secrets"}');
INSERT INTO public.grantor_migrations VALUES (7, 'throttle', '9d6386cf0b65b49c100be2001a71198a', '2026-12-24 05:34:05.857', NULL, '{"TABLE allowances","ROUTINE begin_attempt(jsonb,timestamp with time zone,timestamp with time zone)","ROUTINE end_attempt(jsonb,timestamp with time zone,timestamp with time zone,boolean)"}');
INSERT INTO public.grantor_migrations VALUES (8, 'mail', 'a314facd966ce5e366ad1e8ada3f5330', '2026-12-24 05:34:05.864', NULL, '{"TABLE links","TABLE mail_queue"}');
INSERT INTO public.grantor_migrations VALUES (9, 'session-details', 'cded8aed04146a89f5e36cbd20244b9a', '2026-12-24 05:34:05.867', NULL, '{}');
INSERT INTO public.grantor_migrations VALUES (10, 'audit', '3571b74a144debd9811bbd1ef28fc950', '2026-12-24 05:34:05.874', NULL, '{"TABLE audit_events","SEQUENCE audit_events_id_seq"}');
INSERT INTO public.grantor_migrations VALUES (11, 'refusals', 'f5847a88e846861e9ef90da76887d392', '2026-12-24 05:34:05.88', NULL, '{"TABLE refusal_counts","TABLE refusals"}');
INSERT INTO public.grantor_migrations VALUES (12, 'usage', '8c46d301c35bf17d0396508ab30b38ca', '2026-12-24 05:34:05.887', NULL, '{"TABLE client_usage","TABLE usage_key"}');
INSERT INTO public.grantor_migrations VALUES (13, 'user-search', '8d89bccafc010377498a0a2a67352d1c', '2026-12-24 05:34:05.891', NULL, '{}');
INSERT INTO public.grantor_migrations VALUES (14, 'import', '975dd8cefef6cbbb276cb68fad35c295', '2026-12-24 05:34:05.897', NULL, '{"TABLE imported_roles","TABLE imported_users"}');
INSERT INTO public.grantor_migrations VALUES (15, 'upstreams', '26687ccd5f2447c3e8ae8b2fb392e682', '2026-12-24 05:34:05.903', NULL, '{"ROUTINE keep_migrated_links()","TABLE upstream_links"}');

INSERT INTO public.grants VALUES ('3c81e360-88dd-4dbd-94a1-6e4cee81b506', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 0, 'urn:grantor:account', '7-cxVvF2yGN_S6XH-hwYH2iBGIL7s89rdraiM3FT__i', '{http://localhost:9400}', '{openid}', '{auth_time}', '{}', '2026-12-24 05:34:12+00', '{pwd}', '\x01dff182cffb8f201555e4d5b1951cf3d8e958c0f940cd58bc4dcfafa899b0f8', NULL, '2026-12-24 05:34:12.929+00', '2026-12-24 05:35:13.937+00', '7-cxVvF2yGN_S6XH-hwYH2iBGIL7s89rdraiM3FT__i');
INSERT INTO public.grants VALUES ('5d6f7173-e0ae-4187-b959-c67bfa6e6327', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:13+00', '{pwd}', '\x7076dbb3de2f156489ab697c98e69b1edddcc71bedf338a13126c72c2e046e7e', NULL, '2026-12-24 05:34:13.212+00', '2027-01-23 05:34:13.23+00', NULL);
INSERT INTO public.grants VALUES ('4ab70e88-4641-450c-ab98-b5be0ffc2975', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 0, 'web', 'J3313joVb5HVThB6vL2jxU2fNgJziq0PfOPX4Jmt0DZ', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xcc92790e243d8bbc5f75a1c4a3ccce4676cf9c84f836b22d7155906bf068b822', NULL, '2026-12-24 05:34:14.029+00', '2026-12-24 05:45:14.03+00', 'J3313joVb5HVThB6vL2jxU2fNgJziq0PfOPX4Jmt0DZ');
INSERT INTO public.grants VALUES ('bcaaf0af-b5b5-4e2a-9f72-165af1c07a6d', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x3f58408ccfa0fa778aa980e7c877f87f8ab32b7a74a4acc417389a8b2c46e224', NULL, '2026-12-24 05:34:14.082+00', '2027-01-23 05:34:14.091+00', NULL);
INSERT INTO public.grants VALUES ('54a7ec30-bd15-42e1-8441-710a0ede6f97', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', 0, 'web', '9eTA9xODmFa_dVO1QqnDywVRT072NeNsSHoW6BZ4_gA', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x188ad6bca70ef1ea13f54b1f4738d69475f9d35c2740b8787a7e2656c0d6867f', NULL, '2026-12-24 05:34:14.171+00', '2026-12-24 05:45:14.173+00', '9eTA9xODmFa_dVO1QqnDywVRT072NeNsSHoW6BZ4_gA');
INSERT INTO public.grants VALUES ('a8b09e2e-58fb-492f-8184-baf894845be9', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x56c578dc953514c3dbf4b7103a2c5f392e1af6dad8c03f4eb82b8097179baa68', NULL, '2026-12-24 05:34:14.227+00', '2027-01-23 05:34:14.242+00', NULL);
INSERT INTO public.grants VALUES ('59fd1e12-a11f-41f7-a70e-3d4b3bb7a172', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 0, 'web', 'JxzW2zEKxRg51ypcphWfm73VH6Kr1friUCgBLw8XAQJ', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x62c3adb84b3cf52d2b5673a9860fcee950a9dc8a69dce55dd9acfa3d68111118', NULL, '2026-12-24 05:34:14.365+00', '2026-12-24 05:45:14.367+00', 'JxzW2zEKxRg51ypcphWfm73VH6Kr1friUCgBLw8XAQJ');
INSERT INTO public.grants VALUES ('753b8cc5-37d1-44eb-8269-0367b369667b', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xfbc854dff5d956a27f23ead16afc39f9c3a1caf02e7c90b602ad6d3ae7055dad', NULL, '2026-12-24 05:34:14.413+00', '2027-01-23 05:34:14.421+00', NULL);
INSERT INTO public.grants VALUES ('ae0a3137-f25f-426d-9e2d-04796151bbae', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 0, 'web', 'WFwK60z71uVq_c17u2n9maiOeBcjYUcb47E93N9WK76', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xc6d968151c5c8bbbb60f6fc52104db2b4d967e50a8602e12ca075b2f3684f47d', NULL, '2026-12-24 05:34:14.506+00', '2026-12-24 05:45:14.508+00', 'WFwK60z71uVq_c17u2n9maiOeBcjYUcb47E93N9WK76');
INSERT INTO public.grants VALUES ('b41ba511-5282-45f2-94c9-579d0900c7c1', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xd203d99e201894c0e9cdccad3836247e635b5f323ec2eecb24b2f48f35158a54', NULL, '2026-12-24 05:34:14.61+00', '2027-01-23 05:34:14.619+00', NULL);
INSERT INTO public.grants VALUES ('54e4465c-cf91-48a9-b35f-3b3c38674685', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 0, 'web', 'IY9H9joLl5OUZsrlO8Fd9KYESCT7r-RVs11swdd0LsY', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xb85c94623657befecf1e65827808ee99b86f304d591c220e3c2ab0ce8680e170', NULL, '2026-12-24 05:34:14.693+00', '2026-12-24 05:45:14.698+00', 'IY9H9joLl5OUZsrlO8Fd9KYESCT7r-RVs11swdd0LsY');
INSERT INTO public.grants VALUES ('3bfaf3ce-5cf8-4867-b269-b57f3e07f03d', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x3ec0229e923f7532c114712fb949b33038446edc89af8dc4e03a1d394fa0e3f2', NULL, '2026-12-24 05:34:14.768+00', '2027-01-23 05:34:14.771+00', NULL);
INSERT INTO public.grants VALUES ('7351ec85-e677-4eb8-9df2-9bd63a163705', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 0, 'web', 'g0rpWvDKJZ2k2yM-fFXa7ExVTWk0swKe3HETPKCLFmf', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x5a4a43a29d94562d795811ca68d684cc30b129d1ca7ce5dd9d25b1282891d27b', NULL, '2026-12-24 05:34:14.82+00', '2026-12-24 05:45:14.822+00', 'g0rpWvDKJZ2k2yM-fFXa7ExVTWk0swKe3HETPKCLFmf');
INSERT INTO public.grants VALUES ('019b1b5a-8ff0-4da7-b47e-5e317596d4d8', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x6bc839484284d41147c636b681214790146220fa1c5a6679408c56445288a009', NULL, '2026-12-24 05:34:14.854+00', '2027-01-23 05:34:14.86+00', NULL);
INSERT INTO public.grants VALUES ('21ca1dfd-d7c2-448c-8526-64e4475adf06', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 0, 'web', 'IWmaidmx-zfOkV0ur517kQxI7N1YHM-ZXjJraU3Z8G0', '{https://notes.example.com}', '{openid}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x2f4cf7ea52eae1251ad34063724d0b059f3b64b233550bb82c13b149a421f9f8', NULL, '2026-12-24 05:34:14.903+00', '2026-12-24 05:45:14.904+00', 'IWmaidmx-zfOkV0ur517kQxI7N1YHM-ZXjJraU3Z8G0');
INSERT INTO public.grants VALUES ('c7eac8ed-9b46-4338-9742-a133ec544e14', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\xb3aece110a26818838100e9efd9e4510f7d3ae04be500071b5658e97640f95c5', NULL, '2026-12-24 05:34:14.927+00', '2027-01-23 05:34:14.931+00', NULL);
INSERT INTO public.grants VALUES ('c107a9e3-b58c-4cd4-a556-d40e03bbb01d', '50df75ab-26f2-4733-b2c8-93dbb15efd73', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x26af9817f3e06689c90097bce8ab024e45c311be8c81ffe8179753d71c4f3905', NULL, '2026-12-24 05:34:14.953+00', '2027-01-23 05:34:14.957+00', NULL);
INSERT INTO public.grants VALUES ('82caf1f6-6312-41c0-85f4-925d75222816', '319f5182-f5c7-42cb-af86-827e8e292ba0', 0, 'urn:grantor:account', '0R8-jQfkt7NYblWLCszf7Q2WTB6xstT5TrcGnmgFIQd', '{http://localhost:9400}', '{openid}', '{auth_time}', '{}', '2026-12-24 05:34:14+00', '{pwd}', '\x25070a5112c0d8d0914ba5ccb88a0f7813108970e8462e56951a074cb869c88f', NULL, '2026-12-24 05:34:14.995+00', '2026-12-24 05:35:15.996+00', '0R8-jQfkt7NYblWLCszf7Q2WTB6xstT5TrcGnmgFIQd');
INSERT INTO public.grants VALUES ('116317bc-259f-4295-a727-c9289a6dbf5d', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 0, 'urn:grantor:account', 'f62gEcCBaz86ha8cETtYA9G71fHW4TPuz664uZK25L3', '{http://localhost:9400}', '{openid}', '{auth_time}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x1051c2451227c113e210cc41c56ea86dcba4bbda9f9850a6bb50ffc7b3a09d8d', NULL, '2026-12-24 05:34:15.074+00', '2026-12-24 05:35:16.075+00', 'f62gEcCBaz86ha8cETtYA9G71fHW4TPuz664uZK25L3');
INSERT INTO public.grants VALUES ('c09db8fe-9a79-4314-86fb-ba4316ee19eb', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 0, 'tv', NULL, '{https://notes.example.com}', '{openid,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x587216f106e49d625f929225848aa9f299934d4a86d4592b9c9acc4ba884310a', NULL, '2026-12-24 05:34:15.454+00', '2027-01-23 05:34:15.502+00', NULL);
INSERT INTO public.grants VALUES ('1b100403-c56d-4378-9f01-a1644879f3b6', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 0, 'web', 'E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE', '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x952c8ae28d23752e743f76c6e24b14171dc404a7540c91c04bd1ce879d506b2f', NULL, '2026-12-24 05:34:15.325+00', '2027-01-23 05:34:15.342+00', 'E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE');
INSERT INTO public.grants VALUES ('c66b5db8-ee7c-41ca-bcac-992ce9a719c8', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 0, 'partner', 'E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE', '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x3cb34b416f33c073db54ac15eb278e75fb321d905b492f17e9afbe973bc88811', NULL, '2026-12-24 05:34:15.372+00', '2027-01-23 05:34:15.385+00', 'E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE');
INSERT INTO public.grants VALUES ('6e954f46-de9f-450a-b8cb-185a95cf126d', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 0, 'tv', NULL, '{https://notes.example.com}', '{openid,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x03000048e02b2850b13798cd906c1dcf57b94da2d78cd14d3710627794d5f301', NULL, '2026-12-24 05:34:15.598+00', '2026-12-24 05:54:15+00', NULL);
INSERT INTO public.grants VALUES ('cdb8d602-60d0-4f27-9721-bf7dc16a6382', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\xdf75ee06598106f5ac400ed278cae27f21dabc16a910622da8fbe130ecbd37ea', NULL, '2026-12-24 05:34:15.62+00', '2027-01-23 05:34:15.623+00', NULL);
INSERT INTO public.grants VALUES ('a2cef814-1d94-479a-8b30-6cb028ea844e', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x09a54ecd48109e59a49f67dd883464ac6357be8f734de1d4b2bc33a96703d5fb', NULL, '2026-12-24 05:34:15.647+00', '2027-01-23 05:34:15.651+00', NULL);
INSERT INTO public.grants VALUES ('20befd28-8a69-40c1-a863-b7b3cdf46476', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 0, 'web', NULL, '{https://notes.example.com}', '{openid,profile,email,roles,notes:read}', '{}', '{}', '2026-12-24 05:34:15+00', '{pwd}', '\x42d907feed4580392dee3071d36e4d3722b1054d9ccdf3ebdc90526c4de52af8', NULL, '2026-12-24 05:34:15.672+00', '2027-01-23 05:34:15.676+00', NULL);

INSERT INTO public.imported_users VALUES ('old-17', '\x099d576aa789056a2c9e663c4820f149', NULL, false);

INSERT INTO public.links VALUES ('\xd46f1086235db424b17a691b1457ab359cfe059c049bd5456e0bd2da87252e00', 'invite', '3ff6e333-d441-4a14-9946-84acb6025d2d', 0, 'invited@example.com', 'invited@example.com', '{}', '2026-12-31 05:34:13.863+00');

INSERT INTO public.passkeys VALUES ('AKGxDysdE8e0t0npx0bOSIXzvXPXJ_WSbQ6CKEdsvcQ', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 'Passkey', '\xa5010203262001215820dbc6bb48a8b403f68cbc67764d9f4b241e85cc0746b72ea30db9997bea0898ff22582055795645b35da4b8d0602f7d93acd80ff5ee256c731a59c582fe6b4c1935f1f4', 1, '{}', true, '2026-12-24 05:34:15.277+00', NULL);

INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\xa03bdb3a2a2249350cf15515d293d5c1b57175846e6e9558e3bb93aa1e057c04');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x0c8910badc34c953715cce2a9fede98585812415665acaf29ef87c3071f2acbd');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x4a5aec1324a2d2b938d54ed8c9399097b87a80461a3517f1f105e3d5be096026');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x32943c8ef82addfa4967bb8f01506f0763e1017c9464086bd1b05c609b02dc60');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\xb496edd0bbce4a18be3ea69ac8e68b75327e16b95dd49b42d5e28234eb90b658');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x9f81883aa140ba4ef78dcf5811a12c23fd9a28fc882e556bd171e3d77ba8cfd1');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x0d58df199bcfccc58f0d61c8e255f593459d3bec240c336519a1d57baa4d193f');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x6952dc1f3c6a0803ceaea60508d3060b2d509be2f40039f9ddd4a8aa2a7a189f');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x7480c331be80e203a51ae6260fa104e5b6ef22cae2560b22c8cc95f985127cfe');
INSERT INTO public.recovery_codes VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x0a9a03d13758b86fa17f48641cfca849c7d328e868ac15b5fbb0d8bf2734eb13');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x634ca38d09a90a56bf2cf18767b912bed7ba7326741402afa0c6f6debad7a28e');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x657611289dc0c6b40891b82c2a60b86562dec518e3d67e9a7f892c91d0e56ceb');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x87fbd913e7ae48c44bd70ddc106bb01d7e4d46ea26356a99c78d54955b0a0077');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x2cad20a3a4f12d8e33c522e7690390b561a5282fd028a13d2f41191d55b28bb1');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\xa3724d3ba599e51c3f8322e1803035757aded058f239f97f8e7322b52711aa68');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x6cc3c6e19587dd67254b33dbe51b8746e897d0f7daed7fb0fba299dd5ada9fab');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\x6fc333eb57f452aada7d08f4d9fb838a1194ddefd145dda18b6e87e3616a5477');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\xd81924a4224b9764f53223ec1ae39b081f8df5e6ce05e82e5eac6e22a7a99dfb');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\xa9de2a1d2098a9ff73ea726a14d7b89000e7866d1a11c081987461bfc8f1110e');
INSERT INTO public.recovery_codes VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', '\xda01eeeb1356952201bbdda00942d5f57e979ca9caf8d67c77dfb12372602d75');

INSERT INTO public.refresh_tokens VALUES ('\xe801817f62a74871a1c91942799f7f7b7447abed28433070104f4ffe65ed02e0', '5d6f7173-e0ae-4187-b959-c67bfa6e6327', NULL, '2026-12-24 05:34:13.23+00', '2027-01-23 05:34:13.23+00');
INSERT INTO public.refresh_tokens VALUES ('\x872afb9cfd0397fba3d4e2e0633c31de7ca6119fec2f2554371208da63118195', 'bcaaf0af-b5b5-4e2a-9f72-165af1c07a6d', NULL, '2026-12-24 05:34:14.091+00', '2027-01-23 05:34:14.091+00');
INSERT INTO public.refresh_tokens VALUES ('\x0497f0e2d0ec809a7c5fe0e539bebd8d4f0bb400f286983e17068e7e530e7f1c', 'a8b09e2e-58fb-492f-8184-baf894845be9', NULL, '2026-12-24 05:34:14.242+00', '2027-01-23 05:34:14.242+00');
INSERT INTO public.refresh_tokens VALUES ('\x9660d1b037a6e43d8e56cba243a958ca78d4487d03fead183299b7530fb4b8a3', '753b8cc5-37d1-44eb-8269-0367b369667b', NULL, '2026-12-24 05:34:14.421+00', '2027-01-23 05:34:14.421+00');
INSERT INTO public.refresh_tokens VALUES ('\x222fb59180faea6cc3bbe06db74060157bea5532e4f04d902a2ad50f85b20fbf', 'b41ba511-5282-45f2-94c9-579d0900c7c1', NULL, '2026-12-24 05:34:14.619+00', '2027-01-23 05:34:14.619+00');
INSERT INTO public.refresh_tokens VALUES ('\x081159ca245985ad36adb43ea4fab0b3ad0f198913134f61c962f3f7e04fed07', '3bfaf3ce-5cf8-4867-b269-b57f3e07f03d', NULL, '2026-12-24 05:34:14.771+00', '2027-01-23 05:34:14.771+00');
INSERT INTO public.refresh_tokens VALUES ('\xa9c40b5468054da488769983d69cf6c037b82ef63f3cb92e1996589bd1063e52', '019b1b5a-8ff0-4da7-b47e-5e317596d4d8', NULL, '2026-12-24 05:34:14.86+00', '2027-01-23 05:34:14.86+00');
INSERT INTO public.refresh_tokens VALUES ('\xaddc1e2c8f57bc35b522d718c0a022bbebe267166c27fbf5ff87ad75931625dd', 'c7eac8ed-9b46-4338-9742-a133ec544e14', NULL, '2026-12-24 05:34:14.931+00', '2027-01-23 05:34:14.931+00');
INSERT INTO public.refresh_tokens VALUES ('\x572bc962212ec43fae1b19efee235ebee65ee0824963c80239e75c7ba623048b', 'c107a9e3-b58c-4cd4-a556-d40e03bbb01d', NULL, '2026-12-24 05:34:14.957+00', '2027-01-23 05:34:14.957+00');
INSERT INTO public.refresh_tokens VALUES ('\x337a136538eda04826f74b718a3b0f750727626ae618b075b8769174331f8d39', '1b100403-c56d-4378-9f01-a1644879f3b6', NULL, '2026-12-24 05:34:15.342+00', '2027-01-23 05:34:15.342+00');
INSERT INTO public.refresh_tokens VALUES ('\xfd4f40e14215908f28910ef44e2ef4a0acd8b56f4d2ddf91de8bfb8693a3a94a', 'c66b5db8-ee7c-41ca-bcac-992ce9a719c8', NULL, '2026-12-24 05:34:15.385+00', '2027-01-23 05:34:15.385+00');
INSERT INTO public.refresh_tokens VALUES ('\x351423dc461e549ecc37c1daf87943f0757727834b8675ab1361ca75e0893267', 'c09db8fe-9a79-4314-86fb-ba4316ee19eb', NULL, '2026-12-24 05:34:15.502+00', '2027-01-23 05:34:15.502+00');
INSERT INTO public.refresh_tokens VALUES ('\xb3168bc6837c3d6d961bb602ba96cd3f1ef32194c9c49f6c907b743349f51b98', 'cdb8d602-60d0-4f27-9721-bf7dc16a6382', NULL, '2026-12-24 05:34:15.623+00', '2027-01-23 05:34:15.623+00');
INSERT INTO public.refresh_tokens VALUES ('\x7c63999c7ae3b445b8e0290a73c169a9d145ecb89c1b12ecc7171ef9684203a1', 'a2cef814-1d94-479a-8b30-6cb028ea844e', NULL, '2026-12-24 05:34:15.651+00', '2027-01-23 05:34:15.651+00');
INSERT INTO public.refresh_tokens VALUES ('\x5388d514892b5d5ea34786fbe0dbdd28cc5c20d2e6efb7dead403b3d8f62b75d', '20befd28-8a69-40c1-a863-b7b3cdf46476', NULL, '2026-12-24 05:34:15.676+00', '2027-01-23 05:34:15.676+00');

INSERT INTO public.role_includes VALUES ('editor', 'viewer');

INSERT INTO public.roles VALUES ('grantor:admin', '{grantor:admin}');
INSERT INTO public.roles VALUES ('viewer', '{viewer}');
INSERT INTO public.roles VALUES ('staff', '{staff}');
INSERT INTO public.roles VALUES ('editor', '{editor,viewer}');

INSERT INTO public.sessions VALUES ('9eTA9xODmFa_dVO1QqnDywVRT072NeNsSHoW6BZ4_gA', '\x4ea104b85791927a3d7305e5864ec24819949d115338b744209f10402433a306', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"9eTA9xODmFa_dVO1QqnDywVRT072NeNsSHoW6BZ4_gA","accountId":"d810cd5d-a037-4fa2-b044-b161bbb67a5e","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"XepJc-r1rzjoGRx70G2b699FpyHINZiNYXFw2tPRFdi","grantId":"54a7ec30-bd15-42e1-8441-710a0ede6f97","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.18+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.18+00');
INSERT INTO public.sessions VALUES ('7-cxVvF2yGN_S6XH-hwYH2iBGIL7s89rdraiM3FT__i', '\xe7351d7f3050ffeda3c4752f018567b3da0d2eae1505d2c5c2c55067ccf514a4', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 0, '{"iat":1798090452,"exp":1798133652,"kind":"Session","uid":"7-cxVvF2yGN_S6XH-hwYH2iBGIL7s89rdraiM3FT__i","accountId":"dc77161e-0de5-4097-b1c6-361ae7229f9e","loginTs":1798090452,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"urn:grantor:account":{"sid":"dq83AqtX_Q1sSmxOZoPXIg8L2UiNvMw24r6FIPBJkSN","grantId":"3c81e360-88dd-4dbd-94a1-6e4cee81b506","persistsLogout":true}}}', 43200, '2026-12-24 17:34:13.105+00', '2026-12-31 05:34:12+00', '{urn:grantor:account}', 'node', '127.0.0.1', '2026-12-24 05:34:13.105+00');
INSERT INTO public.sessions VALUES ('J3313joVb5HVThB6vL2jxU2fNgJziq0PfOPX4Jmt0DZ', '\x1f7745a7e64b722152014f69b218926d70a5fc554f2debf62f3199d0c9732907', 'db4982b8-19a6-4925-8a18-0c6a390c87a2', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"J3313joVb5HVThB6vL2jxU2fNgJziq0PfOPX4Jmt0DZ","accountId":"db4982b8-19a6-4925-8a18-0c6a390c87a2","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"JY_V3xSwn2FZb8bH-GtQGhSLivFd6Rs4nEs_HfqMm9z","grantId":"4ab70e88-4641-450c-ab98-b5be0ffc2975","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.033+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.033+00');
INSERT INTO public.sessions VALUES ('IY9H9joLl5OUZsrlO8Fd9KYESCT7r-RVs11swdd0LsY', '\xe3aab95ad0a8f97f90ba446c0ae9dc32cc02af02f3eff2d8a6829e46679bc781', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"IY9H9joLl5OUZsrlO8Fd9KYESCT7r-RVs11swdd0LsY","accountId":"996fb4d8-8fc9-4a43-af5d-434bb0b58ba7","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"jHScXYWAf_kzSL1tBeRt_EHegKN-5g5LFdYyhqNFoOE","grantId":"54e4465c-cf91-48a9-b35f-3b3c38674685","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.718+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.718+00');
INSERT INTO public.sessions VALUES ('JxzW2zEKxRg51ypcphWfm73VH6Kr1friUCgBLw8XAQJ', '\x2946c4ed3aa2a3f7c26af007c4e10030f9e335e7e9b2ade66cb5f8e21a62f9a0', '486c3506-6c00-45c5-ad92-32f0ddca0c59', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"JxzW2zEKxRg51ypcphWfm73VH6Kr1friUCgBLw8XAQJ","accountId":"486c3506-6c00-45c5-ad92-32f0ddca0c59","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"WFrIC_5EVvgJRhyebPN2hoFeTIJvP4at5Ne3o-DvexT","grantId":"59fd1e12-a11f-41f7-a70e-3d4b3bb7a172","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.369+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.369+00');
INSERT INTO public.sessions VALUES ('IWmaidmx-zfOkV0ur517kQxI7N1YHM-ZXjJraU3Z8G0', '\x33af20a45e059b7f18a420c2a013291608c75a336765cd0fdc21bd260da448ef', '5044d131-9b7e-4cbd-bafa-2b509c81b83c', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"IWmaidmx-zfOkV0ur517kQxI7N1YHM-ZXjJraU3Z8G0","accountId":"5044d131-9b7e-4cbd-bafa-2b509c81b83c","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"I4By_0OVj3oUU2ZgNM9JvnqCNE427Dks4sN2Nc2EwY5","grantId":"21ca1dfd-d7c2-448c-8526-64e4475adf06","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.906+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.906+00');
INSERT INTO public.sessions VALUES ('WFwK60z71uVq_c17u2n9maiOeBcjYUcb47E93N9WK76', '\x186515dcb40ee3905877d05135a7bc5f0610824f06d846ebc1e058d682693617', '2b5ee85b-b593-4138-9e8d-0017fa2b7865', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"WFwK60z71uVq_c17u2n9maiOeBcjYUcb47E93N9WK76","accountId":"2b5ee85b-b593-4138-9e8d-0017fa2b7865","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"TGS7m9NEpe3UamchpgbVQZcF1oXufI9AtPp_zMtsYPg","grantId":"ae0a3137-f25f-426d-9e2d-04796151bbae","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.515+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.515+00');
INSERT INTO public.sessions VALUES ('g0rpWvDKJZ2k2yM-fFXa7ExVTWk0swKe3HETPKCLFmf', '\x8d741c907a6245afc80dd8f0e134b80600e0e8e2ef1864d72e53d00fef57a1fe', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"g0rpWvDKJZ2k2yM-fFXa7ExVTWk0swKe3HETPKCLFmf","accountId":"af81d51b-59b9-4f3b-a966-3e04ba65bf14","loginTs":1798090454,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"92CpaE-aRxFPNRGfhZkonzQIiDhytAcmar4Udts3HSM","grantId":"7351ec85-e677-4eb8-9df2-9bd63a163705","persistsLogout":true}}}', 43200, '2026-12-24 17:34:14.824+00', '2026-12-31 05:34:14+00', '{web}', 'node', '127.0.0.1', '2026-12-24 05:34:14.824+00');
INSERT INTO public.sessions VALUES ('0R8-jQfkt7NYblWLCszf7Q2WTB6xstT5TrcGnmgFIQd', '\xdfd1268d52f0c828b8c84776017a0ccadcd7fe00dbb99e193c291fd457831987', '319f5182-f5c7-42cb-af86-827e8e292ba0', 0, '{"iat":1798090454,"exp":1798133654,"kind":"Session","uid":"0R8-jQfkt7NYblWLCszf7Q2WTB6xstT5TrcGnmgFIQd","accountId":"319f5182-f5c7-42cb-af86-827e8e292ba0","loginTs":1798090454,"amr":["pwd","otp","mfa"],"acr":"urn:grantor:acr:mfa","transient":true,"authorizations":{"urn:grantor:account":{"sid":"VBM2_pFdkAH7mKrUValRiQtUJKF6uoqAt3v1aic6_qc","grantId":"82caf1f6-6312-41c0-85f4-925d75222816","persistsLogout":true}}}', 43200, '2026-12-24 17:34:15.027+00', '2026-12-31 05:34:14+00', '{urn:grantor:account}', 'node', '127.0.0.1', '2026-12-24 05:34:15.027+00');
INSERT INTO public.sessions VALUES ('uO7GvMMmp4CNK0d0zfZD39SpcORa2JIh1Dl_geXLqX9', '\x949cd89fedab159f66bb7041bf3d29d67157d1b4f156e4d8f4d62971fbcca469', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 0, '{"iat":1798090455,"exp":1798133655,"kind":"Session","uid":"uO7GvMMmp4CNK0d0zfZD39SpcORa2JIh1Dl_geXLqX9","accountId":"6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b","loginTs":1798090455,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"tv":{"sid":"CGteT79wZ4zi8fT8AWlu_bA2M9YKqEHVAmmRg6MjYTF","grantId":"6e954f46-de9f-450a-b8cb-185a95cf126d","persistsLogout":true}}}', 43200, '2026-12-24 17:34:15.6+00', '2026-12-31 05:34:15+00', '{}', 'node', '127.0.0.1', '2026-12-24 05:34:15.6+00');
INSERT INTO public.sessions VALUES ('f62gEcCBaz86ha8cETtYA9G71fHW4TPuz664uZK25L3', '\x2f3a11b3a28a7bf13486488a012638f1d825f2d81441dc8b388ac57ac5432e23', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 0, '{"iat":1798090455,"exp":1798133655,"kind":"Session","uid":"f62gEcCBaz86ha8cETtYA9G71fHW4TPuz664uZK25L3","accountId":"5c8afae0-f8ca-445d-b6c1-3cc1787072e9","loginTs":1798090455,"amr":["pwd","hwk","mfa"],"acr":"urn:grantor:acr:mfa","transient":true,"authorizations":{"urn:grantor:account":{"sid":"onZlSp73wHvIHHhfCPTW6oWE6dA7G6pwTok-TbfeUQk","grantId":"116317bc-259f-4295-a727-c9289a6dbf5d","persistsLogout":true}}}', 43200, '2026-12-24 17:34:15.095+00', '2026-12-31 05:34:15+00', '{urn:grantor:account}', 'node', '127.0.0.1', '2026-12-24 05:34:15.095+00');
INSERT INTO public.sessions VALUES ('E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE', '\x51d2002c6f62034e507825c67530ac8700707447cdcfcbc80b302543d3ed25d7', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 0, '{"iat":1798090455,"exp":1798133655,"uid":"E9yZ2aPs-ur9hzdSvhCRh5qDtmZNexHIIBzcBGBKXGE","accountId":"c85b2a0d-7b1a-4b94-9d4d-e9126454dd89","loginTs":1798090455,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"web":{"sid":"2600OBbS-vQTOjDmt_da5QlinpE7t4UwRmE2FPP8UQ0","grantId":"1b100403-c56d-4378-9f01-a1644879f3b6","persistsLogout":true},"partner":{"sid":"G0tuZy1ypToo2R-evQrF5OF8lqBToDBPog-udRmaOns","grantId":"c66b5db8-ee7c-41ca-bcac-992ce9a719c8","persistsLogout":true}},"kind":"Session"}', 43200, '2026-12-24 17:34:15.375+00', '2026-12-31 05:34:15+00', '{web,partner}', 'node', '127.0.0.1', '2026-12-24 05:34:15.375+00');
INSERT INTO public.sessions VALUES ('megemRybfC2YQaHedU3fQj7V_mbfY_rDnKt-vdhnyKX', '\xab9bb8641badce700d98d2c60d618176db217abf7ba823ac1494d3d192d9b2c5', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 0, '{"iat":1798090455,"exp":1798133655,"kind":"Session","uid":"megemRybfC2YQaHedU3fQj7V_mbfY_rDnKt-vdhnyKX","accountId":"6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b","loginTs":1798090455,"amr":["pwd"],"acr":"urn:grantor:acr:1fa","transient":true,"authorizations":{"tv":{"sid":"taA3_k0neg7zA8c1WPSCtAvlEjghhI4ZRrO5U0_dxgo","grantId":"c09db8fe-9a79-4314-86fb-ba4316ee19eb","persistsLogout":true}}}', 43200, '2026-12-24 17:34:15.458+00', '2026-12-31 05:34:15+00', '{}', 'node', '127.0.0.1', '2026-12-24 05:34:15.458+00');

INSERT INTO public.short_lived VALUES ('interaction:qSk71Da5f4C7gBpUnODCQBgsP2JS92iDF6uAS92-L8Q', '\x01c33db72f13d1cfe398b5d3fc82da628052d849f6303d516e21d3e179960686d1efe3df643a7e67afbb5a8f2692bf1f67099223a794f762d3588ae69edc1aa70e39280640a2926369919354c26b258796d231ea3019c9a8da86a7a9d16ffd18dc98d1a88f3c0b6604fd7c852aabe3735d24b21e5835b6ed97096ca1e01f0e1b9dd2eeb7473feee1b5ce8bb5f929d385f18e6762f549d9b89a6693d38f8f2417d2545e56c3632edd2e0e334974cc694d984091c2cef1b72e3e0eb1f3d5900e44110c42ec5df14f02158132e31e3f18a4733ff2ce2ed5ee128de78040ba6a0b2e06f306b0b67b11cfd6c5a44e7be9061780bd4d36edfc2a73e76c007bf172112198f6208ff7b6d9fb4c2f7e6e77166b627dd68e32b392cd5ab98f1c7268a80d2e4356c3179907efea5658792d797b652862553a4d77e4167d98aac94a7ba83536ae0f10d2eb85f68f3a99c21ad650bf66c9e566b07b27ae3b6196b8c94366bee770ec652d3869abc9ab21735e0217cffbfad2f832c2219cd4af1d8f67321ce08d45e591525de85ad7aa009dea2373e093d6f93f19818537161cfad897f598a36d6e94d583d7ab97587ac3694e228f6a465c611ff8bb28530bcc919bf13d5f96c155d46a4db41df10ec51014a4c5dbeecd05cf71e305139d3291545023105a70c79c48a0e0f8b3503fa54cc2892f71e188ecbafddcb5ded3185ebf3c1f63832d030caf0d3c6c9c7a70c38a0870b7d26f466fa4cd8adb7fa922184b6ae8297f15db6fe7a4c0a85abeedf436af29136141a48a09b8d3cdb6971f4d05cfd2cdf67ae14cfb7ca5cc9b225f7dc6214894635ef23049c52ce8443d5132c0e32d69d67ce53c7e03c1ec8d034b13b49fff4edf39d27dd9a41eab3504fe9cfaa418908b662c50518036aad82b256060f3b0e7104e46', '2026-12-24 05:34:22.922+00');
INSERT INTO public.short_lived VALUES ('interaction:-4MUwAX7YTCyrsjKi3i9WSBlbUAXaJLScMYemt984YE', '\x01c33db72f307b5ad93f7bc2015fd5313d87eae31e6f6aa5b8589af92f3bfea31d8d5545b95b689627936710c4f1df33e70118b40a16eac6dabc1f5a51dce0ca1a4364b62b8717998f0247cff026610108949706c8535f099ce4b6f49fc2398b8128470b4bb3835ed597c475affd9b45533483eebab1aaf05656bded89fb465aaebdf9a46acf212156c9130731720ad34968c0746febc8fead72a548480dab7cbba1f07fd8c806e3eae8042c03002f7a67e3305b119071060a7fdfdcd8b4dc85821e6d1ec8bb4a7df28c12da21149912d7cded359284d9664802aea515373c333fd5fc0cc8eb4dd205f58c76ce79ebf5d7b731e5303fb5ee1e11a111c543f964189056789db74ed83726d059d9c0ecb2646edc89939dbb9fc9960e235c02120c0532ed71086d01d03d9806ca5befda34af8432e898bcaf05b2db5509a5fa2e46ad1c683e1d10761a7bab1827b04df6334d5cb8ce2bf092bb1b91a434bac35c2f486da3318dc7b5d50300eee8754b32316ffc046343eb2fca67282e13e96dd0af8bed600ad7b889acfa3a47c6037194f332d939b462c9413bfbfd41704ffe8a3116217c0cac3ac0e35ca7dd33c16d823a5049ebc071b9a7062327d332e2f42a30cd9c0a42e782782d5aba4f5922d3daef26a0e1a27781f2687818665ac833655cd85b0659edc4c691e06dc30b2845091a8fcaa8bdc5b98050e5bd93d285725e3b222526897e844b245d90eefbb1916ec937396d56301d77228972c39fd3c5e62f446f215ff8a0ddda68ccf22505f9242f4854070dd76bdf0db939970d0d40379feee2d6933715f261099fcf3489d29540c437220f5cec78635feb35492c70719c06edb971209a661c0044a07f8883a8d18186946e31ccf1f2b071384f50fa6fc8d515f8f49d06f58f3718432c8f181311a80ca67b4b7f6599e404051658f30ebc95e7587b7ae25d2a', '2026-12-24 05:34:24.027+00');
INSERT INTO public.short_lived VALUES ('interaction:9re6Cp7DQxgFdmJPWBiGjC-7QkNxlZaufLqg7uyzZlE', '\x01c33db72f1e34758858be9aa3b0deaac3af868a483567a9d30f71dd938f640802329827731534ff3c60eed7dccca48cc9b6fa94eaf069fd47f7cd7ce750c24d11fb2f6e950b9e94d55e3f1b6867b930f2518933264c024c43585c102558a5a5af405b9a6e8017fabe0f8aa626a7764ce5756d8489d9b2eac41a20f57b5934fa6c911bb097e89068bcc7fae6a42360423da595bf091cd7a489b833ca49cff17571c76c453c00e08bc0913015d13831cff1822c2ecd89cac6c064679acb3e3907195b80ea07f39c58cffcfe5070f131192ed67fa50df6463d4d41791e05fb437e2739f0ab29dd474c9f4b8a348de567d620552a44a07337df5ea1f73d14c3c615cf5f27598bd27dd01da59c4142fe3a85e86e0e8047fd2bf5a786ead40aacd3bf9f8260f7f7d0cbc0ac4274cc6690aeda267e80f09b6e7f79213c5a0f8d0bfe01118983881000fa30d6686807f8b97091aa13a66a7ebf22c331abfaa6ce9af692557981ddc1d3a78be75cd480afaa43627c715e8a192ba9f1d4248f20023de410cd8c2c17d103a34f291740b94c95bac9eaab60ec0f1c5045e6fa529e80b9f23a7e822b3399a613d038c673cb8b39e563b8102be2afb2dd0e3e603e349d182d99d6e37062cc21c7805f96651c71c78f5f8c3c7e0ef0b7a11ceb06644051fcdfd09d948d3bceba8af0b2b1660509fc3f9b369dfa92bd2732423ca74083c61135ee793c1ebf9b89e693b9606e3ee0bde067249c726630e0e1b32b6f01021b93694ab385c1c1b6ecd55703bce0ea0a5c573f997d50e14b174671f6293cfa979a141670236a22fca6f554558a3bd29d1e0b871381d425896b0a53d0021fa5e52f605384476f556ed8f4992656f6a31829095aaab281a5f71edd5c842f67b480e0668f4947c2f5ade7467c8e5607e4e82f0af62c39bef4a6ba23fdf017a04eac3d6840b6f16e774541b210', '2026-12-24 05:34:24.168+00');
INSERT INTO public.short_lived VALUES ('interaction:kbQfEQ8cKw5MDkuINzwAmQngrxqX0sOS7j8SEcA3sbU', '\x01c33db72feb7db84f100a31bd99a82138707208d5118b930563a2e31537a9d7690422e473dccd3a905d9e9c2eaad93ccc346b438e1343c192f4392eba5e1bec6a3ac52cd72df0a2099e07dc4a02b5f53f7828c34cf512b4da9916bbfbc854ec8e1a89b06fe5e0d0463ab36077229fcb6ab36ab5baa8064626e72c720fcbd0e4afa4c59b119dda59db9ef67c7601d25533f003c025584846e9cf12276a206616e474920409f76a5fbdb43ff61f36bc2013265ad411b802b473ac9241821b2cda6efa1cbf3e93f5355ddff92a5bd21a55647c552c155b625e96b0a99b27ae095f7e3f39333a318325093503210a1b005c46461b2c87f959349ba938f84d405904b05a6cd881b3fffcbb50b325958b1494780890ca108670a763d922bb958d5daa2f010f135352773ebf1381a96fa634e0e3fcbf778b2fae4bfef613d542689a7cb1fcd29a268a060402e8c7caf65537c5b0149379a34d56308c24c1f14eb3e0ec96f04a101cb34ff813cac285a1e67d2bda402afbffd3522707d8eeee4c88e7140a2fc87bd377712a4ea949fe24685172904a65eac8be05b39885c3c582d1635ed8dd91a80fc38e81761788fdf357a75ab3f7d5628bda3d0163ca1a0326a5e1bbe612a24256ed5d0c3be91ff10b4731c814b1c432c71c3f0b2b19c59ad7d7d071315af6fdab1eac8eb3c614c10d9b55b8bf06f643e44e253ab8d6c20a33be1f1f7908879d5dbf54c16524e18b7af65aca4f6155d49ce3f74f16bf7448cde2bc86d88747ff44c8795fee513e7482d11ad5815dfaa1631db4ff2e8edf17411e1c053071dd00970364eb8ba884967f9afa0f4bdb441cc3f605b7660646bfa70c7a506d997b84826af2af05eea3063b66c0b25cfdc89002bde1fcdc31bffb8500402288dc7208f2da06a571bd2ce1b56adee01dcd279bd9892b0724a966888260db11bd96ee3e770db5de', '2026-12-24 05:34:24.363+00');
INSERT INTO public.short_lived VALUES ('interaction:aVGSQViK9GWjLLaOSKCcApn2kn35KcMA4cHMp7-COjM', '\x01c33db72f8e0dc9ca64e553d2f75b074282e1b6ff615e9633cf1dd7a0e78f931623c3562d08f5137707764575e5d5b43cd2d9625a90da7a305bb4dd6ab59165bda836a01f63b9824dc16276d3087ee2697a300814d035b8c85e5bd9e30400165620b6fb6411b964ae84cb2957ff8ac3b323f47671ea8cf49b3a37c1059e2d3717a20a0091a117c8078b0307457ea155d2f5788e9c23fc3387f5c974c5a03eff78cbb39bd3d3f86b03309cabce8f5281f74c7cf5bbe76a29f538b9d59ca9ff5f9262ff6ab337210f9c594802e22146e97ca8b390a8515cb740e0338124152e90b727f1556a97e855a0c70704f8c7cca29110eb603077f8c8e321938fa646e953fee2a60a0cbc88c1ad18481d4d35637478ef9aa5db78d9d66fba51a064f1a5eabc8575af180f5926a22e795cc752751a2d4c647dc3f8515f18be3e21e90fac7dc905ab42c9b818995a7eabdd6fe8c61597599c4f132fcbf35e222909c32d63f79453f4797732868fd8cb744a0a620122382955e2c86af47b9781112dae511a6cd0ec526b54b046f8b19161478c36945664d095342e939c79d0a2c00ff74692becc1887e37fab8110f3f91dbc0a9ab61dfd7b63aa3e45b6880fb8ea31320e9c6ac145beb3cc4599f87abfd4107b1c4c6607cf349596b51c94ae57854830d42a28d39fce3926eec08d6c48212f041cd51a1cd1fc1b8a832eb18dbead12534670a96326d8c8de281cd518c8b68a578386b521820b033de800ecc42081802d71691d9b71367ef4e93141cab09843e226386a36c23d08a46f8b72085fcaabbdd6b1e8632d48a2b1ea61735244be9039090d6dedf336ccfc58341d9776415415fd3a910262fb80fd6adca9a12398ea19c064ec381fcecbe23197ea7cc44d91245622ec49cff76528e1c058e876e7769c081627ef66c02ff0bc9c7a77c264631dd53ef501d41ca38811220a', '2026-12-24 05:34:24.689+00');
INSERT INTO public.short_lived VALUES ('interaction:FZLXNSWoShxbvHo8VzJ6Le38cDPnbOGFlT2CWmQV4F4', '\x01c33db72fef8023905f9f58ba44756d46d710b59a7ce48d9f50b481c31e2c8111c97bde0232e670f94adc5cc6b8e3fd093e3cd78b5185200b469472a208fa492ff26bbb43168ee7970c1c30142cbc37b0544501f5e4f4fbdeaa864588343454ed82fcf968ba9d4b1ea5dc2db1ec37eda3d37d3e022fb9aa976f9a07dcb48664b445b5538e40c4382b30c6e4bf9974b8cba00b2c6968a353e02e9ef9684aa6fccfaa2c44bde6ee5396334f9284ddb25fe160093465d7c49cb2c3c148c8421e399d04079077b1d53017f873346d83942b0d672d5e3d28c9456c1f5026629d712462b54ed37b63cb1f27fef9a287e0ab93ae4871fa06b8f1bc06b37776c1523be380d380b0ead750b96840ce1339dc160b8e244c3178745a3be2abf9e13c45235e54efc38f952cba1dcb3ae7b3633042e85ccd3129c1299b4184ce320a2fe377c0bf827c38cff6d0d83648677778211bb455c8a8c0f45cf83da402447a1198bd0db1b8f72af6fb39dfde4e0387a1f2dd4269c8c56cf829bc80afd2d97015cd63a6bf6770b5e4efd2b62429ea9e3cb461b147a23b872d8583fb0833c99a56b59e768573470accdb5de54edf74c452e906c07ee871b18453cbe81ea37615f2fd2a2412c24e35c8d337457fc7ba75364edfda49521f88086e369986afb5c1574936c07547a96b6e33b03710e299d70be752224831289e01851c23f38475931cb6def8571140506a7f933be1529347b44e98d8165a0432d9e24f4a8f1cbb96fba4de410da4fb99620dfeb7cd085edd728f803c46f3b305bf74caa998c924641fa5ca580c5f597d55e77ad1492c3152c8673e4756bf8d1aebfd1c8677923dfd148eeed447fb9e0547a0d6160a42511c0b21ed5b07ddcf82dc35fd89fdcfeea70e47361eb218b1a7959b885fc32dade6559e0174161d6786c000e385873da0a82210f69d4ebff4c2a84669c8', '2026-12-24 05:34:24.818+00');
INSERT INTO public.short_lived VALUES ('interaction:3bWlbXC6dEAPvpmU_n4xOEmL-UJor3hnGr2SyO3PaAo', '\x01c33db72fca7800e633c6054562cc6a7b062aa20b8d7665173e7aba6faff9e83c97958ed4f0a7b7ea7a1709946edbfc7139185eecee38c81f775df7fdff3fea5300e0e19855221131c3b270911d13b877c11afa80ae89615a4ecd12ee32f6d9431bfc64cbca382cf5dcffe9b2eb2daa95756bb0b86cc13176a43e71a59ef72e3ebd970b36019aff61de20bb7bd48a1236cc4e50e23eefde0b77c04cfc3488f2c030d84db8465ac558c8f085a03be2d22b8cb484ef32e95ddc5a5a4c02b78f1a1679b5fd1a0d70a82ba0c6df5d6ebf5d31609cc8a61429725d7d756bdc09f094cc5ce26229f0e494554968526e1898b15c0d8b12ea749ce95f82b11f9f6f88e6bc985732de5c6ce84cb4c7e57eb387f21592b41736d0c62d3bbc7239c11a1ef53e0e801760d7d16460d3b210fab6399dad881b5faf7e55cad476766b12f69938d502d7ca0b07655d71e63d571a5f14f483a302d04c97533c0f53f3e96409ea07c27ce42155a6fd5a556b4f7118dc860b0c43237fe3fe14933f0d5d62ffbca0511f5fdfba2144180705da1e14ef20e2d1c92271e2a92c3f29ba1524df012c5e6cb4536c7ce0829bf37803ec6580816f968ca39ab9979179812c9c9944098b9fadbba2b1bed43f6ee73270a5815785ac6dab14edc04754d6b922451c75a6c979a74a368817d975a020c5f7c3ed4bcbc4993d2eac75024ba95d805cdc64bf27669b430c24bddce5a8bf46d5c735c3c90a0648e4efb671c832671cc139247c3a0f957bd6e9212303ef9cd4b2d683fd4cc156b5c0a3992b9dd9b64620c981e7eaea7a91e7d983f666a7653c1ac68225cbde06f6914c2cbc7184a022a86136875efc7752ef733ebdb41a2e8113ad674a055d23c510b0825726e593a14f31529da7276b305762b7af73bec59fe1fdad0ab705f33f918bb9c22d3c87cc5210a9f32764f72a7d41301e4e62b4', '2026-12-24 05:34:24.504+00');
INSERT INTO public.short_lived VALUES ('interaction:PDdEgSahsuZ5VzRN5zfmB15Csa3YsNdOV_mAnNg-74I', '\x01c33db72fbb76ace464ce5dbebae75fb31c2e14dfa129b065118f84b64819b595127d9cbb8e5aad36df12e522e43d3796e1e3b1f328cb711f6d518d4ac6f3a1201b99eb22f6cbc2ea5f756d0469d83a8329fa410aac6c646a85d77260f750bd3f061588cc6749035ab6aab3269159863ef99807faf07a2d2ea5c46b029fdd4937ffa00140abe5075ffd7f8dcdedeea91500471c6bd9bf7af154a878d78879a7dba9d3d6e4d4612cb507f091d8a147eea363e536b9efe0154a71d119bfbe15099442f366097e1e3e713f0251f02ba985b7b02c91ff8bd169b783f0676275d6dd3e42ad50b80e6f906d6ac192a9f2a720b000231554f969aa8c81a0a69a84193bb1e5329ac256d1e7bc30ebea6fb5ac4b365187186caa7ef3472435ad0405d368ceaf55395e5221caf555c444d65dc1e8d2fa189780a4314a0a1e1ae105a108ee62d55c19f418158fec5faa2e3d2e610c40b828f84029cfaed4f53d02db1584e5943a7339fb0716f7dc3c6c00975f2caa9f07944ed583f513021ec03f4450b3ef82cdda2ee99b79814189004cffbdf0e57c427e0a2c4275c844f5598d6a8c280487a236c82a25c3d7b0d4dd4f067c5ba0e684464a0785dcd4c8efb2ff1f9fb4cc266342df4ef77a457d644a6606f50c580b7998dd0e58cf072bac4b680705e60dd325275fbf749f02217720dc636ad17e9ead0e85116a2546531d487137b23d76a9b2f2bcb583affb6b62200297cfd63f6298b1347deebeeb8d902865a598c40a13435026b543b79dae6f2530fd4c275a8f0977999d2e3fd13a754fbbe05b2e7cf087f55f603ead084645fba923d8aef64184e54a949567a4e450c5d508ba555b24b6019b67777905e3a557615edcdd385cd3fde02446494bb4dbb02bd6b2c8b13ff6419465bf7a420c71345aa9ebd487e42fca548802c3e1da277ee60999cdede1591f3132c747f9', '2026-12-24 05:34:24.901+00');
INSERT INTO public.short_lived VALUES ('interaction:66oulQUssTGa42M19epbYAXm_-uF-N2SxdQNhyim2g8', '\x01c33db72ffd08429efbc163f8aa9d6eaf0fb75320d44885c1a3b08a56a1ecb33a9aba660485cfcfc8601ee0e2a5f7328806dbca89ca80455d0d034d7b102a01a565ef7785c6b112b9612583164bf348c252ed884ec5b90d9d302f3463cbb1f90bd496c86f95bad2c0465c0cf6cad1a1344d407bb8d04d7ace2686f52574bc80918983cf5b39d8e2e85ee06456aa10e2b7ccd77ed572084bd75bb8369e3bb181cf0c4cf39646cea8b043a114eadee36b8b442a0f26d0bde44e660df5d08e8c9ad149e951aacc0c68c5713939903f7e782e4fa94d1de9f07ab34877ef776b7836d36b158be439cc897caa87468114527dc972ea0153e15cf1a6939f919eeb4bc23f21d811c8c61e6b69cf509b9d3d1a8600eafae921e79b3bf0a3c2fd022c449a1fedec0a319997dab198934cf6031f005f0b9380ab797b8262347cd08899fb68574e6bd49bece19f16de32c6c517b6f5a4d0c9014a9c9a94b696bec39378bcd342c2ec785c668c0f7697ecaa17271fab0173d4f2c6cc6679dca176788f0189b56e53c7f6e1796466ae052d0547d82fb245e0bed7e66830d6efa1620dbb1db6cca9ee608bddebf5da48f016b62528db696fcfe35e569a142d485f4833968ef75fa708ab63eef79bdb035eb9ba9f4880a1cfc8eca254e6aad6dad16fcf2f4ae6d95599ad5e199cc60f3fec9278a8a37dd8abed156fd68a86ec8ecb9a6517e787c418a7c5508eadbf9130082a1b2ee01c28da5dc6f4fe258bdfe28e7341ad49664707a845e8cf2345c42b7c2b473726daeff2082d6bed99c322899e659388e47ef1db5b6acc09445abae3d9c497ca1daa35046e', '2026-12-24 05:34:25.45+00');
INSERT INTO public.short_lived VALUES ('interaction:-0-pVPOn-0rVlrvNBJsW08K7e4idHt08EeJRFKueca0', '\x01c33db72f2c5694d55f34e19eb471631afcb23aac0b6592879a4a8414dd6609e528ffc0af9ecdfa434805fd9efd98423e4380ecc05a885e4ac2656571a3bce282e51b1b5a62a842fdd4a652ed451912bf3113ad4f3b5cec7da28d9f2ecdb7608c1bce957fed13f9f423cafd44467d5f7b54daf8c7a1f5332844186e5697644a46c146db272ec6e46a90f05423aefb3ad8f193f37159efcdeba11f902ad869cfddd1d28743504447b142e7e702e1ea7b157a79fe442992f30f68425f2540dc62dce970622fa0b0428abb96390e3d80fa394f34500f3df9189c130722cc0bcb9b354668d78ea7d84b7d687ff632ef6a83882b660da44f162588842eb52caba95689a9e351df78d7c8383496e8f344621e1d4a9d78bb98e53dbc0bfb2ae2701cbd77f2c0bdf0971e9665e5439fe6bc2fd4c28d5a7f81774aaa885ec27784cba8330b44185443d311446d71e66eaec98cd37040183aec63172974b5412ef8b553a9deb3ede049076b2f6f50b21553eab6676cd29909d0eb84dcf79335471b7788359ab4de16baabe7614a90b5803bf32c1e101b0b7d2a855e02702f026bd06e1a9da619df859fc01dccf523d00ea8d90214999cbfa1076719e639ac490bb505631cbf5c0a1a98e5aeeab89a1824640d9310cb2756e0f88fff894483bcdf0b182a8a4450a92003cd1e3d283e60285fa1f223b71ef5cc3b83def2dcfb0712ea3ea7dfc9fc0af7683b6e5240f1284245191fc23576c6f58a27abd609229e99a59f4ca29f1021adf2f7ae01493c18ac05a4e9b4ab8877c9f460bd52c25f1b28c405a0e570a065794691a0d498f1b673a4b6dfbb413a19cb1afa4bbc9f3146dac37eecac5ab0f38a308133e457f370b02e521359b89cd6454121292e4336876afddfbc578f09164c28db150950fdacbbb0b8119bbd0ca2f86c297c', '2026-12-24 05:34:24.992+00');
INSERT INTO public.short_lived VALUES ('interaction:uUacXfEbjNzBjdw0ZTg8XuBAKjofwI4uy4VaDs-kik4', '\x01c33db72fff1d06682b605132a3f8a24b232b9a3b75d4f02ab2bbb9d2005cd4bc86604a9054ec2721878ffc9df4680e5ccfc915cb9693f9f707b58f939b69bf2b1e4583c2e26da545821e14433beccf14564814c0501daf07819b10f2503de0adc78c25206bebe969ae9d2b635c69be581238dd92415b1a2f162a6daabfe938c1edbfd020a2b7dfa7ecc25c557347f17f95406d9b8f5b76444d56031efdd70018c9438fee2aa11723090d16b84925e9527b98410c694ed7ae7d727cfd3c6ff9d9caa4e9de6b6e8c4727c987a263912a036352ea698df034cd3d54977da1ef42e2580e77fa93389364d1e044c0603b6a701bb7e8bdc5224eecc0964ec9667095e216050d6ea85d6a9bab0431512966a3c89f72b27f9a65195c5919329602e1fe8a3836552310fc3dd6212e736f0b83a07c6e3f628986eca5160ab2a397db9e718ed2102ea83852adb5744f41fbc41e8964d26e94189eeae1c4f9ff22324be4c6912b90b80b6f6d8d20e7b7d8a08e0e408859d515d7ce93273f989003d770f3488fd3da1ca6f8635772aa3dabb9e08929e1255204c3775b19ab93b2a2a263dd416fa8b3099fe09e856db396aefafb2781c455f47115cfacc191162884fa15c20c1d4c335bb899752ee3f5522942393638b49f6c957591618f8fe2264805d918b17617ac396a700b11d9ed77dbe02825206961cf15dd75b402378f6f71f5b5d7b38b8389f765fa8b1fcfa818f641f978574902efecac3bda76fd2cb6baadad6569e86e12bc3e4ee9163d280e1a65531069df99686dfd9abdcb9d631eaa39aa216954dc79383c0c95439fb772d16d586f29893e0eb53e0485e23601da9221e4ed967071b06ea65afc1cd9a54d0cd36696243b5c272fdfb0c793cdc58d40c5004fc169881d4c648f285130953aa5ca5b342cf73b2d4dbb80a424c85a', '2026-12-24 05:34:25.072+00');
INSERT INTO public.short_lived VALUES ('passkey-challenge:zjEzOWyR1jvupYSw9ty1xg', '\x', '2026-12-24 05:54:15.274+00');
INSERT INTO public.short_lived VALUES ('interaction:_hc1Mkhrnnwqu2E8pJnz69K-Iblb7vU6UFwACUfrGko', '\x01c33db72f1de6a5f2cf24a9fdb78b5e5beac48c1ae892230c1804bac458c3effa5eb4fcda78270f7cd76e8945324128b0da8ee466b457aa969920d1636870c702b78002e1909df88beccc47ef1cb9e8120ac784024f59266f2d8ca668f27bcc22e674dff88dd92885121523607be3f74b5ac281b564f1401bddea27a8916fc993ce253565c51f76eb93fd1847ad44105111a828e2c71a08537b891d9295a697acfb44782df2a067d10240990841b530de87b7c0b034a8d56b3126caf1c11f861736a0f44b49a2f04d33fb408fb7ea513030d7b2acb77fe32ef12c6282851528727b1120836c9284391561b44576bba4616fb79d040cff37ae3a4005958ee721dac85276762aa824926bca215c840af396f9569c0c977431b632061d4c2015db89b5f5cb7ace4cb71e131b7bed1f1531425351933190e7c24ed3047b9fc28da8a0dec34a3d855c8c1f358a40fd59e96586768a6ea1475d7dff5aa4e11a50c58ddbcce246ecf1b5010afdc05efd69e9a5cdeab33fcaf212af8ecdd70d7e91f5148b5ae06ac96773a6867d1cd7bbe2488bf250589160d4c6c1aa10fd74c12d34ad4df9c31856809a1e3bda7f55dc15bcc7c96c7b3e9cb0a59ce93974336466ff9ebedc4c9de88377350d284d13956e9e88fb2900359fba8abac5466b8cbbafeb3de5f3b3585d0df2362acda4bb2fba6e38834f5c067d59cd8b2b6ee8c0976f3b42ac5438d4e8cc1fba2d6ecf7ced52e88b8cbab20effc653ee567e7df977e1fa58444037f394f20f50fb54c12dd8e8fc85451cb5c4a9da99016bb952a5070e6bd79afaa152991a35dda2d660e265c55489aca228ac204da89279b085326640af71d0c602eec14897364497d86b85ef9e18444f14cda413c04cb269e4895895c546f775b9b08fdb2b607c17fc163306a3bea3d1d6f21b0635ecba5cd87d23c051a05b102222b6243be217aec355048ce324639b5cb750daba728b3e56a77474c77a6b', '2026-12-24 05:34:25.323+00');
INSERT INTO public.short_lived VALUES ('interaction:eogjwl5Ocy5CtOyN9p-U8D6sF3sA7gLdmuFkVCI4QGg', '\x01c33db72fa711b48ffbbe37b62377460edcc221eb3762a9dd50c3dd62533b6369bec0646ffc3848afe652a6b7832d4ce24ab89c11e1ae6d33419306805a1ee345e984b3ec2ac8dbf5980ad2826c9c6bc42150f587a88d070822ca0ce97de8981e666d84080d932bf83638997cbbcbfb6d999eff524128f63fd28350cf8d7bc542872381fce63a9cd5b6a72e0a14f6c46cb5a2c76e725b7602ecaab837be91cf1cb9b334050f95a1d34d529450072cbbb2884f8a7bae35e357c2554e057cd7e32aec7f7820ca9ca369fb081fb7526546aa028c23933f7a4f34d424cf04e5e4f00ff4345bca6367afb266071fa1ef6d92a51a22c7764994e08f9a023d6ac45a950879e13e43791b5c9526f738b50de2ec1154bd77d15eb845e13633a2cf97e08a9f270db57d3f5260f1c029ee1ee17eb49917e21a375f16815b98f3dcdc278f49ece429fa2769f8a7b4164e28f059daef59f649cd903ab2585f14784bed643146ff71732fcbb8ee9dbd60c971629ac2db2a05048c44c6fc9f56d55e29c4081813073a75c14b5919e5faabc27f6685d1465863f3a2043f21783a1c195551e6a0e9eed5574cbdfd5941789ad62ed9620dbc5bc03a12ad38101d0a38bcd41c03d8843f37a445ab73bde70064790891a5c95cca916145963b1d306e17b7a4c9013df53dbc38f78f7fe0b33a573ae5a89ea6dcc24430d5a4b54b516a1291d90d0e4bf0a27da64cf17252612569482accf7738a61d20b3a01e0f90dd9cc9b62191ffd811d711403ec4a3768f055850d736f8a4efb453b38c06b1375ca97771cb8b8fff6ae95c43a5a6cab3428610ab4c361f775edb807687e59d82b2a29cdc12c0e7b0602ce11ae2ccead3ab76027f62ad996d7d37457793afa3b60294574562fee01a529cd98e30be1ed87c0a50a05567e1f069d5484c826b0f75f64d5e1d83a92499c9ecd8b1f8e8200de786d74a49427931b8cb67635e0087423a9c50e1c5bad6a4566dc19c06394b6a5f8d4f3ba9b4b48ccc11fc1b6ea036d52e068ba93d0207d3c25bbf7ea926fcd84a63afab7ee6cdf4856d25e8c97d3cf205cec03ea90d4cc7f49d863c3e4e04ea1ad34b1b01a352c070285fee1ad42593e75b96353bb3469d76b9f52d9ffa91bbdf1b6f2fd6613341f6d166d6cfeecaf3211557df3021776b9d1904879655173a96a57b6e2e21db872b9d75e07bc26b4ba07f2484801f34adbfbcce1f09caac6571025e1d92901b697c1cecd9d2f94e37f494ed472eea678f70f69471de7ebb397752d8ba594135135fb71f028721874a104e1f5ddaea86e303a7e477122f9b08bc872bfbaea508f360939b8528ce37adb821ca64fd57b6b90ee2946a37821fea453ab265f2f092de926457792d106b64b0771bf944fd38c94082a538cc265d2fb1d488a7133ad6b9d869c1d2f16da1ff59e', '2026-12-24 05:34:25.37+00');
INSERT INTO public.short_lived VALUES ('interaction:dKilp4HxkSK-UoZxWsGaSApg99UQWapOOP7bohqJoiU', '\x01c33db72f92a949e031a04f1e15fa8e5bba267270c3ec583263adc5657c18a85b4e80e1cda4cf145d8d61e6194081dc5bdedcac4556d92e3170265e8dfbddcf65dc0550ac4cf7d1ac044cf4d447c39f687e30688458607eef7c5ae4cef33481986650874804210b57e9942707aba8a32e91bb17909a41ff7d093d6d451b29e6e10a48b79f73cf3a8f173c05c895e9ce98f9ecdd18eb98abbdb7c10a14bb31aec2e561502adb0add99bdeb56967eaeadbf7800600dc5cd31f23d59567e80ca22c005f1c81701ee000e6b0119fb9030c7af0a44f6c8b99d855807c3fef41396b8a14291dad94ee31664f2d4803cb89eea540025187796945fc6a0313832c9d634dac79062c2fdef94a6728e0307bc661e2dbffda05c57ca0bab580eeb2c456abfa0f41efac2c15b8505aa8cea0e68d37dce68728effe91a72d319a90c9b2c1a8d54571ab6e6d47e2ff59c37ec61801145b62518ce68b23aedd35b33f567642c0593a4cb183b57ba346056282dff5b1637b76bed124ecf6a02b17fec75e002183f3ef217347e59723aa718383de77a99a7957b892608cf8c7a57cf494cd1374ac60567fd478b4d288cf710d8f29232d370dfdbc4ae6c8bb6fe2967866c42d8fe1427e2dcc9e47cf15c5e8b26f4696d7f99e49f0bcb528c5176641826a7dd9de47e98cdcca38f31c1cf3cd78cd1f81e80c38e7cebcee5bc4b8a0b70c17521f303c33d0a179a54da7dce46d7cdb69dcab02c8c7e91c9e5c00ead8338d088c1e40a6c14ae535e9c49ab857d1f16f6ebcb958a84bccb64d21c860dcd2a39dc0cf36d1f7bfb607be2ace4ce9643245e14e6184897e4', '2026-12-24 05:34:25.596+00');

INSERT INTO public.sign_in_names VALUES ('alice', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89');
INSERT INTO public.sign_in_names VALUES ('alice@example.com', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89');
INSERT INTO public.sign_in_names VALUES ('bob', '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b');
INSERT INTO public.sign_in_names VALUES ('disabled', '638a1fe8-d4f6-417e-b99f-8b434318ae40');
INSERT INTO public.sign_in_names VALUES ('totp', '319f5182-f5c7-42cb-af86-827e8e292ba0');
INSERT INTO public.sign_in_names VALUES ('passkey', '5c8afae0-f8ca-445d-b6c1-3cc1787072e9');
INSERT INTO public.sign_in_names VALUES ('linked', 'dc77161e-0de5-4097-b1c6-361ae7229f9e');
INSERT INTO public.sign_in_names VALUES ('imported', 'old-17');
INSERT INTO public.sign_in_names VALUES ('grace', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28');
INSERT INTO public.sign_in_names VALUES ('invited@example.com', '3ff6e333-d441-4a14-9946-84acb6025d2d');
INSERT INTO public.sign_in_names VALUES ('c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'db4982b8-19a6-4925-8a18-0c6a390c87a2');
INSERT INTO public.sign_in_names VALUES ('6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'd810cd5d-a037-4fa2-b044-b161bbb67a5e');
INSERT INTO public.sign_in_names VALUES ('directory:grace', '486c3506-6c00-45c5-ad92-32f0ddca0c59');
INSERT INTO public.sign_in_names VALUES ('newcomer', '2b5ee85b-b593-4138-9e8d-0017fa2b7865');
INSERT INTO public.sign_in_names VALUES ('chief@example.com', '996fb4d8-8fc9-4a43-af5d-434bb0b58ba7');
INSERT INTO public.sign_in_names VALUES ('boss@example.com', 'af81d51b-59b9-4f3b-a966-3e04ba65bf14');
INSERT INTO public.sign_in_names VALUES ('held@example.com', '5044d131-9b7e-4cbd-bafa-2b509c81b83c');
INSERT INTO public.sign_in_names VALUES ('holder', '5044d131-9b7e-4cbd-bafa-2b509c81b83c');
INSERT INTO public.sign_in_names VALUES ('dora@example.com', '50df75ab-26f2-4733-b2c8-93dbb15efd73');

INSERT INTO public.signing_keys VALUES ('c68731b366aee81890a4', 'RS256', 'active', '{"e": "AQAB", "n": "xsqtsqzPeDBHWU-yelveLGhcLu8O93FIlDIWPCK15DiQOSjE34oTIwjIC8UB_sN7PXA6wSf_VOZVrsCGjGuO7yRPI0Pt3YFN_Kaslnb84KefJ0FWs6yeVLQVTYP13qfz7l5toF3GAwzGwPFe-SgbQzRM4yIyPr_YBPRW5gM-3InoAUmpIPyKKEUYKVyHbU3F-QffW0nXTt9rA7fIB3XY-uPn3wrlRCeSOYdtdI8tANlci2NL-bbel1SGvuXulq31D2XTbEznrgGq726stj-GzqLSXPJM7iCeHyCjk6zdu5sHkBcrt_BIM7jqCyl1FE2jTa1Y_kckTqFHn1PSy_gAAQ", "alg": "RS256", "kid": "c68731b366aee81890a4", "kty": "RSA", "use": "sig"}', '\x01c33db72fae5ffd279a835de409af7dde36515715440c2734aa646f95f0ea0f1db23ddd50672add048405784d57dcf344db24e005d5ff2bd73e12b8fd0e2e049f6d9e88613fb3da540f9bd6907bbf954309a3939e1eaf031acdd5e78e03675f43fe27bb5f0060526f226291525d147f78580a183b8f4cb9ac2b75f42a45de835291ce76e363598283d87d39fdc6a60b4bd6adfd5bae68b6165104c669a5ed229492f885f8a437872e7928860afa29790d6a66b011a8da9661eaecaf63f381d7771bd8c4424a037c2ef8843639cf28c42f258b62b9edc58bc245b5b7f480101ef8c401223520470e0eb66d62a43a83779e18ea526e1b579249675cbff3311fd59be6e541a38cf2f37289c38824075d56262f63cf43d73ccb33c9565b99eee1dc25e1ad7fd20dd37b9c874066625893fb1301b54a17d6fd9b7ed41a68108b6965f7e5a423c863ff8d4f4a8e1c30aa65c743b9fd74778e19fda7da8f6deeaba922bc62d07b4a4ce43143138540b01cc425277683c652974e5862e90abd433584cfbc2db5a8474c7c754b61d099dee51d80c19d8ef996fee512424912eca4f4784083c973720c1db51640ff6516feafdc83c0a6057ac827a72871c5e2e8e317b82b784a9421844609f01aa1bbdc310974f21833348c070de617d6dce9172addbd1fdefc455935c118377249a5c61f0683409f0bf2ca485b003c7b5cd50f864cd76c46fac5375fb62df54429fd60be0fce6dd5d3a4e64ff0aa3779ad45f1842cd97af217d988da31b7b5e11d4af22d9726751a1a735cc52e4aa58df46964438b496453ef6d5d8d45be816053d118c3a20c2167177e134c1e5b31e26d1a98e49ff87116436f489f8d61024cc026a54d13f904d95489bb351fd93d5d00c28bdddf9ecdff6ec3bad1e04d8361082368d5d073acb7db31dca8bf7660934e6276a98769d34c9d2c83d27ad009170b9c6aeb8dd4acd23532a44f74efc43a32697b1d72ab68be937a2ef06d3636efb1919450a7c5c8f05c064dc59074d8ae8fd38d574731d5a80da0a231fa73197d6e4b67acd254cf1cfcf69ceb2753072318a8d581dbb103c06aa02adeae65ac540e08af7a36a3057251a2530edf869cf90363f149fe909fdc022d0aca07a388b935a8c0e9f45181246190412d60f2dada9a46e9f3ce842317075081baaeb449c9a8956fb66584f98cf116da234797917c8348ec7391b66738b40fa6db8a302fb2e62fb86bb8c1a0fd14b167c4b88def4d9726edb0ee3b79369664599f8fa1c012b33968fbb6be171a5082534bc33dcb9f53e01ecfb2cf3b681c0c62c6ad023b3140241cda88daaa64c0e6c15561d5fd510c4b819e7b25967fe0ce47dd32463cfad68178cff142fe03f5911a58e870894a8fb481da597ef65daee413a8a64c5db5bf004b9c9aa4beb89185b77cd9feaee1e705ffa67b8475706c12c7da504c80d70e966b6aa52d642a338ac7075f30caaef5727b405e34742be43d3f4269295fc8038f90debaf153934ac0e46d7b92f0fbd07abb835a0c4e83a9f0ddff7fcec891393bd77fc21be7217d2c27c68859a718744771b296c240e6941e94ba38446abef4fa3246a58126495e2a3122f68976517d5b1148d6fcb77702a36221e5a3b5d9446273b3664a20533f9a8d9eace417b4cdd7ca4bba18a9bde5369053eabcfb76293390860898eb340fb3137b8f76a704208abd1f7969ce8412ad7798a8662004bba03a76d07e93ca2f4df7e33db54720f6341884f736c4ce762873172f10643c47fb75ce89202afdc3f178f9e12f35aa7b44837d4657c5336195a0e84426faa35a52fa75b8a1f8406770ce767bbcea3967d7c1cd3589162d56f008b5a17ba248ddb7bad19e2655ceb212f58cf56a7602bb40a5f1685be775efbd892386f6994e106471098fba9ced66e0af9d3272d3aedcca5aab04db397a716dd7551740bbf8f793bed5c131a2af47cfebc803a1354fe718564c160ba9836de5c448f599a2502efde1a50fdce2a5ca0fe8799a052e5927776c7ce33d2d3abaaa736d6cb17137896683da82b651bd1142203f358f763617e2988d8fa1e5bec2d57ad1d803f5755dbf4c71730bab340dfd9274bcc18db3c37175f959650c65afdf96f211fd55021e5f1a67fdccf917a506f6711adb1a9138af7e0560c51321e0d2f7ac294b2cd9f1f0312e589d93a7bcdcff15aa5535ef53ba5881a6465d42b4f7e9fe80a47b282ef238b78d41a6056b0be899727dc29b124a6b2e3729ae52b973567ae115a79bec64d2fa46bffbf1127537ef391518a526f491bd2bf639bacccde8f6857d5d16a1204ea5d004a21d864131fd8cd17b3c3b5e2b547bfa6f4c8dff168d174a20b262519ab4841db7d11f06873413a8ec6f7556af0702c9a6595c6293a36a64', '2026-12-24 05:34:05.961+00', '2026-12-24 05:34:05.961+00', '2026-12-24 05:34:05.961+00', NULL, NULL);
INSERT INTO public.signing_keys VALUES ('e778e79b3b1c69eb492c', 'RS256', 'next', '{"e": "AQAB", "n": "sNONkxqU1vZalaFdZ8fTXFF43InTcNFgFYWhK7MxidO_vONacPr72upb4mV2bydVTyVKb-MkpJjLE5sC6-CY3qAaJpDQ4-RmykuGjHCYI3bJiMrRnBl7Kg3NcBZi84_EPM9q-hnLsAp-07bG_d6__EnugKsiSS2QG6mc_bfXI9LpRplvEiV8tHNfHB17_8y2gOCoHtL3Ye-L02y3F2AzVIOiBALzkC8Z1EQsTYjENTAJF0cKqB3np87FOIhuxZUoWtvqFCAYlfT0_90nt_qaqYeVyNQz-apiggZE3WZCo-q6z3gqX49wgjA-ReYvmwlpi8GWbv6YLpBZ_8dDw2cicw", "alg": "RS256", "kid": "e778e79b3b1c69eb492c", "kty": "RSA", "use": "sig"}', '\x01c33db72f9b52070a43c7bae78596ca03d095781a5a5954d70faad77c9360b6a32076973ca3f4f0c80fd8fe4e7c0688a3271f7e5986ba8bd46781363806b090aed2a9750ec55118621700c9d342ff56c73b82303f9d80669faf5255a350fb651ddaca48884f3a571438c0882a402c10348c5fc18d60ee3fcbe0ecda9e7f436364a2ff935c8f5ec282dbbfb401ba39d8bdbe2ff4de9b16a96331d0b3957c7898247e6b8d45cd479f4f6b312a7ed7ae266a81e21739038e19ab104ff25997ae14fb61b234c8d94b75d7c60085a4d78d72e1025fe331f892f5d6c53fd2fdf7e3f6fb95f5888f058abdacbf4a9a7e3b99490a4aac73ec9d7d25261d7f036736f594277e3b4efed472a2471daeb75d07276d2babcebd23d1761edf87ae1a89620ae5effb85708b356707fe66b83c795b541eab6cad609c130aa90dcbda2a7f50266ace86806584038fa8780478ad3452eba173a31fa7d822d5ab8609bf3c24ed519a2e4b6ab99da256e3598eb4f4a184ad7e53f0f1ce21dbd4d33993f9a8e3978a19a10b0f4931b9867e29f6399f9ca44dc60bc743f3dec9957d622ee8cc267a52201b202efce3e543ada0adb9351bd251a38adfec10cc0a932fbab689877179f6f1a15426d796d2f156825177705c2be3b4799f320f56653e0ae311f17be431c5cc98652ddbba1afc02aafd70eb4759d2b3351f6a5306403cc129afd94a59b90f50d020aced148d88f386d6356efae59e24023cd8e0f406fb85296727f3e84c2706bce18c706ad94e050ee25b0780ecee68bbaba6b06c4477279930776c6ee48168a9b3b32bf4642592e4667f89e35a157eaea683ab0a3cbaedaa5a507cb757092192f6ca2663d89f7787106049aab61df40092b5a80aa1b31a9f17bfde4a5ec341a2777f8f479cd694520116927053cffb0c8871ea49779088665b722bfca1acd13f471c80098f2db640a4f326ad4d926ce8630df32eae56cc20648df0012782585475792625ac711b1709dd4abc27215a0c7da38a735fe4a8315edefe291f0ebfb00baeb98d3c6a3ddf10271b67db1ab865ae3cb09d6eeaedb18ba10cd5a3247d4ad4760b1820df1967aa99e83e615241c45b2d07352c9d08aa927754dd61ecf08a4effe55eefddca8aee2451fda1cd94b816582038fb4892204e2a0ba5da1004fb629f7273db268d5dccfcb64dc65d9e24a207230fb1ca35e556f239630a49b02ee475dbeb79a2e9ad8d0fc23d71d400931b80ea9ce26dc8b4f645dc0ce55ff7025a696ae54ab28d60e070da2d821fb4f22ee372e64c2d8b359896c4675a5bf545064c8f8d63b7ea2c9f3cc746e5f1ecdcd624f870f4b4caedf75ad27affc831a7fce53caff86f602eb8567c1c5a4dba23351d826cdbc6072864bc29904ff585d98fd28924865274107c4b54a6cfa5f4217690abec32ab22ac57a41f0e69913f98f78297d07282cfae2483dfe3b479272f51206808a9120cc719f7beb2785d36a233c320160eec02e113ddd0f5732f2cd6f899f1b2430b86e085b773f82bcf557548129f35dea4b2e1102ae384a21a883e0c78db9cb85bc300c39cab0b5fe7b68d90aa8da90b7790fb4204cd893e8bc90ca9c06c14968089f9700e4ee95d40e8bbb9cbc1aa26d3318a3c95a14fb4ae1560fc394ad7e4f3105b7ab084d4a3cd64c0e0829e881e40e67cdff623e690ea047a5f24f45b65c0a470862bf475bf36d655ff9ea2ca1279a011168bba5cfc155ff4f2ef0049e210c2d60d0760b60a4708bbd30e1f7dbfee65c1a9e187a273c55ac4890f397fad2657b77ac6481e43d50ba336795dd7fc0e514915ca1d627f63014bb2a394817b24d300a4d3350fdad7b4608dce6055d41b55b8ebc16f9d263dfe5e08a44a205773e5ea0a0eabfe35f92f29267ea9959cec7e10a15e9d1545229bbe94f1c8802533904821969d9e5f1eb9b79b173075a0161d858db47877b4a8c2df259d827fd23e2bde38996488b29cc16894844aeca4ca09a3a2a3d22821b77c95de2073ea8ef8923ff742b14e286b77f34cc9c3ad78d5069884f75c3d574beb44f4dd49bb98c80d7fecf165196454582e5e4f6bfa22d3b76e6850c61f271a53f4aa81e539febbe925239708d973435f2f746da4de70d45397845a581bf848bc18312e37305cd503d773e993926dcb54129bebc054cc2565ff8f8d9af9a197acfabea386fb583a4ea439eaa9ae011f37fb849e73ba0d4dfbb2440c62acf2aadb29019021888d949889c422cef597765803f2d0ce21444224655c29893df57b711f185079447531e9194c08aa84885d9bb868bd1a35c6f24fa3f66baafdbd5b49ba554b48e9d56055aa2b3c44ac545252df4d894a8a5cff8c303673aac5a868ab98291095cdcbdfdf7f3361af7a570b8f1bd73c95de9101', '2026-12-24 05:34:06.05+00', '2026-12-24 05:34:06.05+00', NULL, NULL, NULL);

INSERT INTO public.totp_secrets VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', '\x01c33db72f41c01ee04e41aaecfa4f0bf65b20e852ed320d6f83927a2a8afa7771b18a64587e929ae33b0708b3834c057154a57793', 59936348, '2026-12-24 05:34:15.031+00');

INSERT INTO public.upstream_links VALUES ('directory', '2', 'dc77161e-0de5-4097-b1c6-361ae7229f9e', 'lin', '{staff}', false, '2026-12-24 05:34:13.092+00');
INSERT INTO public.upstream_links VALUES ('directory', '3', '50df75ab-26f2-4733-b2c8-93dbb15efd73', 'dora@example.com', '{}', false, '2026-12-24 05:34:14.947+00');
INSERT INTO public.upstream_links VALUES ('directory', '1', 'eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', '{staff}', false, '2026-12-24 05:34:13.174+00');

INSERT INTO public.usage_key VALUES ('secrets', '\x01c33db72f7a130ffc34869672a46ffdfc4fae26e61f5dfee020f032245bad38f0432206a5bc13734af804ff0e473e53b9269218ae07a970efb1b5c9b64e33826f');

INSERT INTO public.user_roles VALUES ('c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'editor', false);
INSERT INTO public.user_roles VALUES ('c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'grantor:admin', false);
INSERT INTO public.user_roles VALUES ('old-17', 'editor', false);
INSERT INTO public.user_roles VALUES ('dc77161e-0de5-4097-b1c6-361ae7229f9e', 'staff', true);
INSERT INTO public.user_roles VALUES ('eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'staff', true);
INSERT INTO public.user_roles VALUES ('3ff6e333-d441-4a14-9946-84acb6025d2d', 'viewer', false);

INSERT INTO public.users VALUES ('c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', 'alice', 'alice@example.com', 'alice', 'alice@example.com', true, '$argon2id$v=19$m=19456,t=2,p=1$slSmmMez4g+OWOcb77sSKA$Zh75ijPKMbIkfMd3uBc33orafrpTCt1KqmjSFs45vPk', false, 0, '{}', '2026-12-24 05:34:07.391+00', '2026-12-24 05:34:07.391+00', false, false, NULL);
INSERT INTO public.users VALUES ('6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', 'bob', NULL, 'bob', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$zKtlrAhRbRjXLHbRpU+SBw$OAMB6A1FCu18CJA27H6a9gN6BlWUqQSUl2UcHRj1Ht8', false, 0, '{}', '2026-12-24 05:34:07.846+00', '2026-12-24 05:34:07.846+00', false, false, NULL);
INSERT INTO public.users VALUES ('dc77161e-0de5-4097-b1c6-361ae7229f9e', 'linked', NULL, 'linked', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$3pcAMsOOX/tJdnlxJmwzLg$MwKqaTQvlRYhuJGPXpboPgBisrTqAK0xZt+1xa1xuCw', false, 0, '{}', '2026-12-24 05:34:10.418+00', '2026-12-24 05:34:10.418+00', false, false, NULL);
INSERT INTO public.users VALUES ('638a1fe8-d4f6-417e-b99f-8b434318ae40', 'disabled', NULL, 'disabled', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$Zh/MjzfsZA0xz1kWwqOf9g$smuGiadymN5KbHDKOZg07dL7ImtfQXLpNqYLHUnL4ss', true, 1, '{}', '2026-12-24 05:34:08.275+00', '2026-12-24 05:34:08.275+00', false, false, NULL);
INSERT INTO public.users VALUES ('old-17', 'imported', NULL, 'imported', NULL, false, '$2b$04$Zp.AfXqMvcRTuc3BckjieO7i5vz/zhIqYXIdo6DaLEOFauK1rynhS', false, 0, '{"department": "Købmænd"}', '2026-12-24 05:34:12.636+00', '2026-12-24 05:34:12.636+00', false, false, NULL);
INSERT INTO public.users VALUES ('eb4cd680-658f-4e1b-bf7e-ac845d140e28', 'grace', NULL, 'grace', NULL, false, NULL, false, 0, '{"name": "grace", "family_name": "Berg"}', '2026-12-24 05:34:13.163+00', '2026-12-24 05:34:13.203+00', false, false, 'directory');
INSERT INTO public.users VALUES ('3ff6e333-d441-4a14-9946-84acb6025d2d', 'invited@example.com', 'invited@example.com', 'invited@example.com', 'invited@example.com', false, NULL, false, 0, '{}', '2026-12-24 05:34:13.855+00', '2026-12-24 05:34:13.855+00', false, false, NULL);
INSERT INTO public.users VALUES ('db4982b8-19a6-4925-8a18-0c6a390c87a2', 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, 'c85b2a0d-7b1a-4b94-9d4d-e9126454dd89', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$y2jLu8ul+V+4PvbraIhWRA$Vs3p1XC/I8AgK1s3jnb+Co/ZAyJOgKJFKUYMH8JLWtI', false, 0, '{}', '2026-12-24 05:34:14.012+00', '2026-12-24 05:34:14.012+00', false, false, NULL);
INSERT INTO public.users VALUES ('d810cd5d-a037-4fa2-b044-b161bbb67a5e', '6E9B7460-B191-4B40-83EC-7E4D9EAA4D1B', NULL, '6e9b7460-b191-4b40-83ec-7e4d9eaa4d1b', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$+34YRujMnvKWsdvhyMTrlA$hwz0EbQJqiTEiQwvJEwEkOZtnRPxPwCSTWwcAQQJb2U', false, 0, '{}', '2026-12-24 05:34:14.154+00', '2026-12-24 05:34:14.154+00', false, false, NULL);
INSERT INTO public.users VALUES ('486c3506-6c00-45c5-ad92-32f0ddca0c59', 'directory:grace', NULL, 'directory:grace', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$qy4nrYVip894vzp/MkbJPw$yWq7MqCj3Ll7lMCIfec/ZuVIAsVkP9A0tiH6dJXvyiU', false, 0, '{}', '2026-12-24 05:34:14.35+00', '2026-12-24 05:34:14.35+00', false, false, NULL);
INSERT INTO public.users VALUES ('2b5ee85b-b593-4138-9e8d-0017fa2b7865', 'newcomer', NULL, 'newcomer', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$RlVijH43IGqdeyVbLWthkg$URWS+iXA2fSDKdbcfK4rCjIsbsAWhVBfOrVtt/kTaCU', false, 0, '{}', '2026-12-24 05:34:14.494+00', '2026-12-24 05:34:14.494+00', false, false, NULL);
INSERT INTO public.users VALUES ('996fb4d8-8fc9-4a43-af5d-434bb0b58ba7', 'chief@example.com', 'chief@example.com', 'chief@example.com', 'chief@example.com', false, '$argon2id$v=19$m=19456,t=2,p=1$rrx3uP0UlC2zDX+6wxcFlQ$2bgPpWbUxEICOPudIXWtgx/FF1woUGFgwSw9XoJ1BaY', false, 0, '{}', '2026-12-24 05:34:14.668+00', '2026-12-24 05:34:14.668+00', false, false, NULL);
INSERT INTO public.users VALUES ('af81d51b-59b9-4f3b-a966-3e04ba65bf14', 'boss@example.com', 'boss@example.com', 'boss@example.com', 'boss@example.com', false, '$argon2id$v=19$m=19456,t=2,p=1$aXfwyvOg2KAxzYwtcwbPMg$z+dHvartWj5eELDVmBcFT5oLW3WV3zWgoLZ9k+6TW0w', false, 0, '{}', '2026-12-24 05:34:14.806+00', '2026-12-24 05:34:14.806+00', false, false, NULL);
INSERT INTO public.users VALUES ('5044d131-9b7e-4cbd-bafa-2b509c81b83c', 'holder', 'held@example.com', 'holder', 'held@example.com', false, '$argon2id$v=19$m=19456,t=2,p=1$7YZcTmg7dF5yZpvitjaHXA$MxZ+lUIQc4pVq9wBCsDfYrfD62HzimDgwKqRbF6Ky+g', false, 0, '{}', '2026-12-24 05:34:14.895+00', '2026-12-24 05:34:14.895+00', false, false, NULL);
INSERT INTO public.users VALUES ('50df75ab-26f2-4733-b2c8-93dbb15efd73', 'dora@example.com', NULL, 'dora@example.com', NULL, false, NULL, false, 0, '{"name": "dora@example.com", "family_name": "Berg"}', '2026-12-24 05:34:14.946+00', '2026-12-24 05:34:14.949+00', false, false, 'directory');
INSERT INTO public.users VALUES ('319f5182-f5c7-42cb-af86-827e8e292ba0', 'totp', NULL, 'totp', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$MnarHG1I+F3jguH0fauLzA$oT47DzF9+Lm6bpNJnSmN4ZB8f2YW0wdi84u8Rd5dY94', false, 0, '{}', '2026-12-24 05:34:09.275+00', '2026-12-24 05:34:09.275+00', true, false, NULL);
INSERT INTO public.users VALUES ('5c8afae0-f8ca-445d-b6c1-3cc1787072e9', 'passkey', NULL, 'passkey', NULL, false, '$argon2id$v=19$m=19456,t=2,p=1$LxPayuA0cyybNwqwK85xAA$MRkDE6+CWL274iqPYzAwRR9RK3e6ncHn4DD52vj2SuI', false, 0, '{}', '2026-12-24 05:34:09.831+00', '2026-12-24 05:34:09.831+00', true, false, NULL);

SELECT pg_catalog.setval('public.audit_events_id_seq', 59, true);

ALTER TABLE ONLY public.allowances
    ADD CONSTRAINT allowances_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.audit_events
    ADD CONSTRAINT audit_events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.client_usage
    ADD CONSTRAINT client_usage_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.codes
    ADD CONSTRAINT codes_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.consents
    ADD CONSTRAINT consents_pkey PRIMARY KEY (user_id, client_id, audience);

ALTER TABLE ONLY public.deleted_users
    ADD CONSTRAINT deleted_users_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.devices
    ADD CONSTRAINT devices_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.devices
    ADD CONSTRAINT devices_user_code_hash_key UNIQUE (user_code_hash);

ALTER TABLE ONLY public.grantor_migrations
    ADD CONSTRAINT grantor_migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.imported_roles
    ADD CONSTRAINT imported_roles_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.imported_users
    ADD CONSTRAINT imported_users_pkey PRIMARY KEY (user_id);

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.logout_notices
    ADD CONSTRAINT logout_notices_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.mail_queue
    ADD CONSTRAINT mail_queue_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.passkeys
    ADD CONSTRAINT passkeys_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.recovery_codes
    ADD CONSTRAINT recovery_codes_pkey PRIMARY KEY (user_id, hash);

ALTER TABLE ONLY public.refresh_tokens
    ADD CONSTRAINT refresh_tokens_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.refusal_counts
    ADD CONSTRAINT refusal_counts_pkey PRIMARY KEY (hour);

ALTER TABLE ONLY public.refusals
    ADD CONSTRAINT refusals_pkey PRIMARY KEY (request_id);

ALTER TABLE ONLY public.revoked_clients
    ADD CONSTRAINT revoked_clients_pkey PRIMARY KEY (client_id);

ALTER TABLE ONLY public.revoked_tokens
    ADD CONSTRAINT revoked_tokens_pkey PRIMARY KEY (jti);

ALTER TABLE ONLY public.role_includes
    ADD CONSTRAINT role_includes_pkey PRIMARY KEY (role, included);

ALTER TABLE ONLY public.roles
    ADD CONSTRAINT roles_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_cookie_hash_key UNIQUE (cookie_hash);

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (uid);

ALTER TABLE ONLY public.short_lived
    ADD CONSTRAINT short_lived_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.sign_in_names
    ADD CONSTRAINT sign_in_name_has_one_user PRIMARY KEY (key);

ALTER TABLE ONLY public.signed_in_apps
    ADD CONSTRAINT signed_in_apps_pkey PRIMARY KEY (user_id, client_id);

ALTER TABLE ONLY public.signing_keys
    ADD CONSTRAINT signing_keys_pkey PRIMARY KEY (kid);

ALTER TABLE ONLY public.totp_secrets
    ADD CONSTRAINT totp_secrets_pkey PRIMARY KEY (user_id);

ALTER TABLE ONLY public.upstream_links
    ADD CONSTRAINT upstream_links_pkey PRIMARY KEY (upstream, subject);

ALTER TABLE ONLY public.upstream_links
    ADD CONSTRAINT upstream_links_user_id_upstream_key UNIQUE (user_id, upstream);

ALTER TABLE ONLY public.usage_key
    ADD CONSTRAINT usage_key_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT user_roles_pkey PRIMARY KEY (user_id, role);

ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);

CREATE INDEX allowances_expires_at_idx ON public.allowances USING btree (expires_at);

CREATE INDEX audit_events_at_id_idx ON public.audit_events USING btree (at, id);

CREATE INDEX audit_events_client_id_at_id_idx ON public.audit_events USING btree (client_id, at, id) WHERE (client_id IS NOT NULL);

CREATE INDEX audit_events_event_at_id_idx ON public.audit_events USING btree (event, at, id);

CREATE INDEX audit_events_freed_name_key_idx ON public.audit_events USING btree (freed_name_key) WHERE (freed_name_key IS NOT NULL);

CREATE INDEX audit_events_id_idx ON public.audit_events USING btree (id) WHERE (NOT logged);

CREATE INDEX audit_events_request_id_idx ON public.audit_events USING btree (request_id) WHERE (request_id IS NOT NULL);

CREATE INDEX audit_events_user_id_at_id_idx ON public.audit_events USING btree (user_id, at, id) WHERE (user_id IS NOT NULL);

CREATE INDEX codes_expires_at_idx ON public.codes USING btree (expires_at);

CREATE INDEX codes_grant_id_idx ON public.codes USING btree (grant_id);

CREATE INDEX consents_client_id_idx ON public.consents USING btree (client_id);

CREATE INDEX devices_expires_at_idx ON public.devices USING btree (expires_at);

CREATE INDEX devices_grant_id_idx ON public.devices USING btree (grant_id);

CREATE INDEX disabled_users ON public.users USING btree (username_key) WHERE disabled;

CREATE INDEX grants_client_id_idx ON public.grants USING btree (client_id);

CREATE INDEX grants_expires_at_idx ON public.grants USING btree (expires_at);

CREATE INDEX grants_session_uid_idx ON public.grants USING btree (session_uid) WHERE (session_uid IS NOT NULL);

CREATE INDEX grants_user_id_idx ON public.grants USING btree (user_id);

CREATE UNIQUE INDEX imported_users_name_digest_idx ON public.imported_users USING btree (name_digest) WHERE id_made;

CREATE INDEX links_expires_at_idx ON public.links USING btree (expires_at);

CREATE INDEX links_user_id_idx ON public.links USING btree (user_id);

CREATE INDEX logout_notices_client_id_due_at_idx ON public.logout_notices USING btree (client_id, due_at);

CREATE INDEX logout_notices_expires_at_idx ON public.logout_notices USING btree (expires_at);

CREATE INDEX mail_queue_due_at_expires_at_idx ON public.mail_queue USING btree (due_at, expires_at);

CREATE INDEX mail_queue_expires_at_idx ON public.mail_queue USING btree (expires_at);

CREATE INDEX passkeys_user_id_idx ON public.passkeys USING btree (user_id);

CREATE INDEX refresh_tokens_expires_at_idx ON public.refresh_tokens USING btree (expires_at);

CREATE INDEX refresh_tokens_grant_id_idx ON public.refresh_tokens USING btree (grant_id);

CREATE INDEX refusals_authenticated_at_idx ON public.refusals USING btree (authenticated, at);

CREATE INDEX refusals_expires_at_idx ON public.refusals USING btree (expires_at);

CREATE INDEX revoked_tokens_expires_at_idx ON public.revoked_tokens USING btree (expires_at);

CREATE INDEX role_includes_included_idx ON public.role_includes USING btree (included);

CREATE INDEX sessions_expires_at_idx ON public.sessions USING btree (expires_at);

CREATE INDEX sessions_user_id_idx ON public.sessions USING btree (user_id);

CREATE INDEX short_lived_expires_at_idx ON public.short_lived USING btree (expires_at);

CREATE INDEX sign_in_names_user_id_idx ON public.sign_in_names USING btree (user_id);

CREATE UNIQUE INDEX signing_keys_one_of_each ON public.signing_keys USING btree (algorithm, state) WHERE (state <> 'retired'::text);

CREATE INDEX user_roles_role_idx ON public.user_roles USING btree (role);

CREATE INDEX users_username_key_idx ON public.users USING btree (username_key);

CREATE TRIGGER change_sign_in_names AFTER UPDATE OF username_key, email_key ON public.users FOR EACH ROW EXECUTE FUNCTION public.change_sign_in_names();

CREATE TRIGGER claim_sign_in_names AFTER INSERT ON public.users REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION public.claim_sign_in_names();

CREATE TRIGGER keep_migrated_links BEFORE DELETE ON public.users FOR EACH ROW EXECUTE FUNCTION public.keep_migrated_links();

ALTER TABLE ONLY public.codes
    ADD CONSTRAINT codes_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.consents
    ADD CONSTRAINT consents_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.devices
    ADD CONSTRAINT devices_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_session_uid_fkey FOREIGN KEY (session_uid) REFERENCES public.sessions(uid) ON DELETE CASCADE;

ALTER TABLE ONLY public.grants
    ADD CONSTRAINT grants_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.passkeys
    ADD CONSTRAINT passkeys_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.recovery_codes
    ADD CONSTRAINT recovery_codes_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.refresh_tokens
    ADD CONSTRAINT refresh_tokens_grant_id_fkey FOREIGN KEY (grant_id) REFERENCES public.grants(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.role_includes
    ADD CONSTRAINT role_includes_included_fkey FOREIGN KEY (included) REFERENCES public.roles(name) ON DELETE CASCADE;

ALTER TABLE ONLY public.role_includes
    ADD CONSTRAINT role_includes_role_fkey FOREIGN KEY (role) REFERENCES public.roles(name) ON DELETE CASCADE;

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.sign_in_names
    ADD CONSTRAINT sign_in_names_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.signed_in_apps
    ADD CONSTRAINT signed_in_apps_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.totp_secrets
    ADD CONSTRAINT totp_secrets_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.upstream_links
    ADD CONSTRAINT upstream_links_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT user_roles_role_fkey FOREIGN KEY (role) REFERENCES public.roles(name) ON DELETE CASCADE;

ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT user_roles_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;

