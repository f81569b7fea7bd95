"""Authlib as an app, and PyJWT as an API. Takes a command and its JSON arguments, and prints JSON."""

import json
import sys

import jwt
import requests
from authlib.common.security import generate_token
from authlib.integrations.requests_client import OAuth2Session
from authlib.jose import JsonWebKey, JsonWebToken
from authlib.oidc.core import CodeIDToken
from authlib.oidc.discovery import get_well_known_url

command, issuer, arguments = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
metadata = requests.get(get_well_known_url(issuer, external=True), timeout=10).json()


def sign_in(secret, redirect_uri):
    """Prints the authorization URL, and reads the URL that the browser came back to."""
    app = OAuth2Session(
        "web", secret, scope="openid email notes:read", redirect_uri=redirect_uri, code_challenge_method="S256"
    )
    verifier, nonce = generate_token(48), generate_token()
    url, state = app.create_authorization_url(metadata["authorization_endpoint"], code_verifier=verifier, nonce=nonce)
    print(json.dumps(url), flush=True)
    first = dict(
        app.fetch_token(metadata["token_endpoint"], authorization_response=input(), state=state, code_verifier=verifier)
    )
    claims = JsonWebToken(["RS256"]).decode(
        first["id_token"],
        JsonWebKey.import_key_set(requests.get(metadata["jwks_uri"], timeout=10).json()),
        claims_cls=CodeIDToken,
        claims_options={"iss": {"values": [issuer]}, "aud": {"values": ["web"]}},
        claims_params={"nonce": nonce, "client_id": "web", "access_token": first["access_token"]},
    )
    claims.validate()
    userinfo = app.get(metadata["userinfo_endpoint"]).json()
    second = app.refresh_token(metadata["token_endpoint"])

    def is_active():
        return app.introspect_token(metadata["introspection_endpoint"], token=second["access_token"]).json()["active"]

    before = is_active()
    app.revoke_token(metadata["revocation_endpoint"], token=second["refresh_token"]).raise_for_status()
    rotated = first["refresh_token"] != second["refresh_token"]
    return {"claims": claims, "userinfo": userinfo, "rotated": rotated, "active": [before, is_active()]}


def machine(secret):
    job = OAuth2Session("job", secret, scope="notes:read")
    return job.fetch_token(metadata["token_endpoint"], grant_type="client_credentials")


def verify(sample, tokens):
    """Runs the manual's sample, and gives each token to its function."""
    defined = {}
    exec(sample, defined)

    def check(token):
        try:
            return defined["verify"](token)
        except jwt.PyJWTError as error:
            return type(error).__name__

    return {name: check(token) for name, token in tokens.items()}


print(json.dumps({"sign-in": sign_in, "machine": machine, "verify": verify}[command](**arguments)))
