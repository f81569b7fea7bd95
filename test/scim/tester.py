"""Runs scim2-tester against a server, and prints its results as JSON. Arguments: the base URL, and the token."""

import json
import sys

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import check_server

base, token = sys.argv[1:]
http = Client(base_url=base, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=60)
results = check_server(SyncSCIMClient(http), seed=7643)
json.dump([{"status": one.status.name, "title": one.title, "reason": one.reason} for one in results], sys.stdout)
