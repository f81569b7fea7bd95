-- oldest build: 15

-- An id is ASCII, so this is its key as a name. No user may take another's id as a name, in any letter case.
CREATE INDEX user_id_keys ON users (lower(id COLLATE "C"));
CREATE INDEX deleted_user_id_keys ON deleted_users (lower(id COLLATE "C"));

-- The attributes that the user's upstream last sent, less those set here since. Null if it has not been recorded.
ALTER TABLE users ADD COLUMN upstream_attributes jsonb;
