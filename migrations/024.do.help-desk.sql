-- oldest build: 15

-- A name's words, with no letter case and no accents. It asks neither the database's locale nor an extension.
-- The cost keeps the planner from calling it for every user.
CREATE FUNCTION name_words(name text, also_joined boolean) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
  plain text COLLATE "C" := name;
BEGIN
  -- Never true under SQL_ASCII, which cannot normalize.
  IF octet_length(plain) > length(plain) THEN
    plain := regexp_replace(normalize(plain, NFKD),
      '[\u00ad\u0300-\u036f\u0591-\u05c7\u0640\u064b-\u065f\u200b-\u200f\ufeff]', '', 'g');
    IF octet_length(plain) > length(plain) THEN
      plain := translate(plain,
        'ØøŁłĐđÐðĦħıƏəẞÆŒÞ’ʼ‐–・ςΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩАБВГДЕЖЗИКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯЂЄЅІЈЉЊЋЏҐӘҒҚҢӨҰҮҺԱԲԳԴԵԶԷԸԹԺԻԼԽԾԿՀՁՂՃՄՅՆՇՈՉՊՋՌՍՎՏՐՑՒՓՔՕՖ',
        'oollddddhhieeßæœþ''''-- σαβγδεζηθικλμνξοπρστυφχψωабвгдежзиклмнопрстуфхцчшщъыьэюяђєѕіјљњћџґәғқңөұүһաբգդեզէըթժիլխծկհձղճմյնշոչպջռսվտրցւփքօֆ');
      plain := replace(replace(replace(replace(plain, 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), 'þ', 'th');
      -- Chinese, Japanese and Korean names have no spaces, so each character counts as a word.
      plain := regexp_replace(normalize(plain, NFC), '[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]', ' \& ', 'g');
    END IF;
  END IF;
  IF also_joined AND plain ~ '[-'']' THEN plain := plain || ' ' || translate(plain, '-''', ''); END IF;
  plain := translate(lower(plain), E'-''.,;()"/@\t\n\r', '             ');
  -- An index entry has a limit, and no name has such a word.
  IF length(plain) >= 200 THEN plain := regexp_replace(plain, '[^ ]{200,}', '', 'g'); END IF;
  RETURN array_remove(string_to_array(plain, ' '), '');
END
$$;

-- What finds a user: the words of their names, also as "obrien" for O'Brien, and "@" with their domain.
-- A body in this form is bound when it is made, so it needs no search_path.
CREATE FUNCTION user_words(attributes jsonb, address_key text) RETURNS tsvector IMMUTABLE PARALLEL SAFE COST 1000
RETURN array_to_tsvector(
  name_words(
    coalesce(attributes->>'name', '') || ' ' || coalesce(attributes->>'given_name', '') || ' '
      || coalesce(attributes->>'middle_name', '') || ' ' || coalesce(attributes->>'family_name', '') || ' '
      || coalesce(attributes->>'nickname', ''),
    true)
  || CASE WHEN strpos(address_key, '@') > 0 THEN ARRAY['@' || split_part(address_key, '@', -1)] END);

-- An index on an expression rewrites no row. While it is built, users can be read, and changes to them wait.
CREATE INDEX users_by_word ON users USING gin (user_words(attributes, coalesce(email_key, username_key)));

-- grantor:support is built in from here on. Whoever had a role of that name keeps it under another, with no new right.
DO $$
DECLARE
  kept text := 'grantor:support-old';
BEGIN
  -- So that a running server gives the role to nobody between the move and the commit.
  PERFORM FROM roles WHERE name = 'grantor:support' FOR UPDATE;
  IF NOT FOUND THEN RETURN; END IF;
  WHILE EXISTS (SELECT FROM roles WHERE name = kept) LOOP kept := kept || '-old'; END LOOP;
  INSERT INTO roles (name, expanded) SELECT kept, expanded FROM roles WHERE name = 'grantor:support';
  UPDATE user_roles SET role = kept WHERE role = 'grantor:support';
  UPDATE role_includes SET role = kept WHERE role = 'grantor:support';
  UPDATE role_includes SET included = kept WHERE included = 'grantor:support';
  DELETE FROM roles WHERE name = 'grantor:support';
  UPDATE roles SET expanded = array_replace(expanded, 'grantor:support', kept) WHERE 'grantor:support' = ANY (expanded);
  UPDATE upstream_links SET roles = array_replace(roles, 'grantor:support', kept) WHERE 'grantor:support' = ANY (roles);
END
$$;
INSERT INTO roles (name, expanded) VALUES ('grantor:support', ARRAY['grantor:support']);

-- These hold for a replica of the release before too. They come last and read no row, as their lock stops every reader.
ALTER TABLE role_includes ADD CONSTRAINT support_is_not_included CHECK (included <> 'grantor:support') NOT VALID;
ALTER TABLE user_roles ADD CONSTRAINT support_is_not_mapped CHECK (NOT mapped OR role <> 'grantor:support') NOT VALID;
