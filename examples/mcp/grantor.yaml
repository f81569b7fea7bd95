# yaml-language-server: $schema=../../config/grantor.schema.json
# For the MCP example: `npm start -- --config examples/mcp/grantor.yaml`. It lists no client, as they introduce themselves.
issuer: http://127.0.0.1:8080

apis:
  # The id of an MCP server is the URL at which clients call it.
  - id: http://127.0.0.1:${MCP_PORT:-4003}/mcp
    scopes:
      notes:read: { description: Read your notes }
      notes:write: { description: Change your notes, roles: [editor] }

client_registration:
  apis: ["http://127.0.0.1:${MCP_PORT:-4003}/mcp"]
