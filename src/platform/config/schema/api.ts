import { z } from 'zod';
import { apiId } from './urls.ts';
import { list, named, role, section, text } from './values.ts';

const scope = section({
  description: text.optional().describe('What the consent page says of the scope.'),
  roles: list(role).prefault([]).describe('A user needs one of these roles to get the scope. Empty: everyone.'),
});

export const api = z.strictObject({
  id: apiId.describe('The audience of its tokens: an absolute URI.'),
  served_by: list(text).prefault([]).describe('The clients that may introspect its tokens.'),
  scopes: named(scope).describe('Its scopes, by name.'),
  roles: list(role).optional().describe('The roles that its tokens carry. Unset: all.'),
});
