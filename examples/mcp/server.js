// An MCP server behind the guard. A client needs only its URL: the first 401 leads to Grantor, where it registers.
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import express from 'express';
import { createGuard } from 'grantor/guard';
import { z } from 'zod';

const { ISSUER = 'http://127.0.0.1:8080', MCP_PORT = 4003 } = process.env;
const MCP_URL = `http://127.0.0.1:${MCP_PORT}/mcp`;

const guard = createGuard({
  issuer: ISSUER,
  audience: MCP_URL,
  // Clients ask for these, unless the 401 names the scopes of a rule.
  resourceMetadata: { resource_name: 'Notes', scopes_supported: ['notes:read', 'notes:write'] },
});

const notesBySubject = new Map();
const say = (text) => ({ content: [{ type: 'text', text }] });

/** The tools that this token allows, on the notes of its user. */
function toolsFor({ subject, scopes }) {
  const mcp = new McpServer({ name: 'notes', version: '1.0.0' });
  const notes = () => notesBySubject.get(subject) ?? [];
  if (scopes.includes('notes:read')) {
    mcp.registerTool('list_notes', { description: 'List your notes' }, () => say(JSON.stringify(notes())));
  }
  if (scopes.includes('notes:write')) {
    const inputSchema = { text: z.string().min(1).max(1000) };
    mcp.registerTool('add_note', { description: 'Add a note', inputSchema }, ({ text }) => {
      notesBySubject.set(subject, [...notes(), text]);
      return say('Added.');
    });
  }
  return mcp;
}

const app = express();

// Mounted for all paths, the guard also serves /.well-known/oauth-protected-resource/mcp.
app.use(guard.express({ user: true }));

// With a server for each request there is no session, so every call is judged by its own token.
app.post('/mcp', async (req, res) => {
  const mcp = toolsFor(req.auth);
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined, enableJsonResponse: true });
  res.on('close', () => mcp.close());
  await mcp.connect(transport);
  await transport.handleRequest(req, res);
});

app.all('/mcp', (_req, res) => res.set('Allow', 'POST').sendStatus(405));

app.listen(MCP_PORT, '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`The MCP server is running at ${MCP_URL}`);
});
