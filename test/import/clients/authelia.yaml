identity_providers:
  oidc:
    jwks:
      - key: '{{ secret "/config/key.pem" | mindent 10 "|" | msquote }}'
    authorization_policies:
      family:
        default_policy: deny
        rules:
          - policy: one_factor
            subject: "group:staff"
    lifespans:
      custom:
        short:
          access_token: 1 hour and 30 minutes
    clients:
      - client_id: photos
        client_name: Photos
        client_secret: "$pbkdf2-sha512$31000$c2l4dGVlbiBieXRlIHNhbA$0IfRlm0EUtWQwpY9Ra1gN1qv/DxuhYDu21T0nqmrLxe0brlSbupT.0CczMz/cd4EQNGTbWZ2wmha79DCu5O3mw"
        authorization_policy: family
        consent_mode: implicit
        lifespan: short
        scopes: [openid, email, offline_access]
        redirect_uris:
          - https://photos.example.com/callback
      - id: recipes
        description: Crème recipes
        secret: "$plaintext$sha256:no"
        consent_mode: implicit
        sector_identifier: example.com
        redirect_uris: ["https://recipes.example.com/callback"]
      - client_id: backup
        client_secret: '{{ secret "/run/secrets/backup" }}'
        grant_types: [client_credentials]
