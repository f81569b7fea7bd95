-- oldest build: 15

-- The people whom an upstream has provisioned.
CREATE TABLE scim_users (
  upstream text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  -- That of their link. Until a sign-in is matched it is a random one, which nobody signs in by.
  subject text COLLATE "C" NOT NULL,
  matched boolean NOT NULL,
  active boolean NOT NULL,
  resource jsonb NOT NULL,
  -- What filters look up. Names are folded by Grantor, so the database's locale decides nothing.
  name_key text COLLATE "C" NOT NULL,
  display_key text COLLATE "C",
  external_id text COLLATE "C",
  -- For each attribute that `scim_match` can name, `ATTRIBUTE:value` as it is compared.
  match_keys text[] NOT NULL,
  -- What their groups gave, and whether those have changed since.
  roles text[] NOT NULL DEFAULT '{}',
  roles_due boolean NOT NULL DEFAULT false,
  created_at timestamptz NOT NULL,
  updated_at timestamptz NOT NULL,
  PRIMARY KEY (upstream, id),
  UNIQUE (upstream, subject),
  CONSTRAINT scim_user_names_are_unique UNIQUE (upstream, name_key)
);
CREATE INDEX ON scim_users (user_id);
CREATE INDEX ON scim_users (upstream, display_key);
CREATE INDEX ON scim_users (upstream, external_id);
CREATE INDEX ON scim_users (upstream, created_at, id);
CREATE INDEX ON scim_users USING gin (match_keys) WHERE NOT matched OR NOT active;
CREATE INDEX ON scim_users (upstream) WHERE roles_due;

CREATE TABLE scim_groups (
  upstream text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  -- Without its members.
  resource jsonb NOT NULL,
  display_key text COLLATE "C" NOT NULL,
  external_id text COLLATE "C",
  created_at timestamptz NOT NULL,
  updated_at timestamptz NOT NULL,
  PRIMARY KEY (upstream, id),
  CONSTRAINT scim_group_names_are_unique UNIQUE (upstream, display_key)
);
CREATE INDEX ON scim_groups (upstream, external_id);
CREATE INDEX ON scim_groups (upstream, created_at, id);

-- Both keys share `upstream`, so a group can hold only the people of its own.
CREATE TABLE scim_members (
  upstream text COLLATE "C" NOT NULL,
  group_id text COLLATE "C" NOT NULL,
  member_id text COLLATE "C" NOT NULL,
  -- The entry of `members`, as it was sent.
  entry jsonb NOT NULL,
  PRIMARY KEY (upstream, group_id, member_id),
  FOREIGN KEY (upstream, group_id) REFERENCES scim_groups ON DELETE CASCADE,
  FOREIGN KEY (upstream, member_id) REFERENCES scim_users ON DELETE CASCADE
);
CREATE INDEX ON scim_members (upstream, member_id);

-- Who is refused until they are provisioned again: `subject:value`, or one of `match_keys`.
CREATE TABLE scim_deleted (
  upstream text COLLATE "C" NOT NULL,
  key text COLLATE "C" NOT NULL,
  -- An admin had disabled them, which deleting and provisioning them again must not undo.
  disabled boolean NOT NULL DEFAULT false,
  PRIMARY KEY (upstream, key)
);

-- Also when the user is deleted here. They would otherwise sign in again as someone whom SCIM cannot put out.
CREATE FUNCTION keep_deleted_subjects() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO scim_deleted (upstream, key)
  SELECT OLD.upstream, unnest(CASE WHEN OLD.matched THEN ARRAY['subject:' || OLD.subject] ELSE OLD.match_keys END)
  ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
CREATE TRIGGER keep_deleted_subjects AFTER DELETE ON scim_users FOR EACH ROW EXECUTE FUNCTION keep_deleted_subjects();

-- What the claim of `scim_match` held at the last sign-in, in the form of `match_keys`.
ALTER TABLE upstream_links ADD COLUMN match_key text COLLATE "C";
CREATE INDEX ON upstream_links (upstream, match_key) WHERE match_key IS NOT NULL;

-- Only then may SCIM enable them again.
ALTER TABLE users ADD COLUMN disabled_by_scim boolean NOT NULL DEFAULT false;
-- For those who signed in before SCIM was set up, and are matched by their address.
CREATE INDEX ON users (upstream, lower(email COLLATE "C")) WHERE upstream IS NOT NULL;
