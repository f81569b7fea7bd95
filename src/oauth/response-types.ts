// An ID token may come straight from /authorize, for a client that lists such a response type.
import { errors, type Provider } from 'oidc-provider';
import { clientsOfFile } from '../core/clients/clients.ts';
import type { Client, Config } from '../platform/config/types.ts';

export function responseTypesOf({ response_types, grant_types }: Client): Client['response_types'] {
  return response_types.filter((type) => type === 'id_token' || grant_types.includes('authorization_code'));
}

/** Discovery names only those that a client of the file has, so that no library picks one that it cannot use. */
export function offeredResponseTypes(config: Config): Set<string> {
  return new Set(['code', ...clientsOfFile(config).flatMap(responseTypesOf)]);
}

export function limitResponseTypes({ Client, Session }: Provider): void {
  Client.prototype.responseTypeAllowed = function (type) {
    const isListed = this.responseTypes?.includes(type) ?? false;
    if (!isListed && type !== 'code') throw new errors.UnsupportedResponseType();
    return isListed;
  };
  // Such an ID token names the session as one from /token does, and as its logout token will.
  Client.prototype.includeSid = function () {
    return this.responseTypes?.some((type) => type !== 'code') ?? false;
  };
  Object(Session.prototype).sidFor = function (this: { uid: string }) {
    return this.uid;
  };
}
