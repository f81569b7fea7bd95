export interface Identity {
  subject: string;
  clientId: string;
  roles: readonly string[];
  scopes: readonly string[];
}

/** All four are always set, so that a proxy that copies them overwrites any that the caller sent. */
export function identityHeaders({ subject, clientId, roles, scopes }: Identity): Record<string, string> {
  return {
    'X-Auth-Subject': encode(subject),
    'X-Auth-Client': encode(clientId),
    'X-Auth-Roles': roles.map(encode).join(','),
    'X-Auth-Scopes': scopes.map(encode).join(' '),
  };
}

/** Leaves the punctuation of common ids and scopes readable. `+` is encoded, since some decoders read it as a space. */
function encode(text: string): string {
  return text.replace(/[^\w.~:/@|=!*'()-]+/g, (run) =>
    Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}
