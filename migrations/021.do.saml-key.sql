-- oldest build: 15

-- The one key with which Grantor signs SAML requests and decrypts assertions. It is made at first need.
CREATE TABLE saml_key (
  id text PRIMARY KEY CHECK (id = 'own'),
  -- DER in base64.
  certificate text NOT NULL,
  -- The private key, sealed under the master key.
  sealed bytea NOT NULL
);
