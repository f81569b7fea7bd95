import { cas } from './cas/index.ts';
import { http } from './http/index.ts';
import { ldap } from './ldap/index.ts';
import { oidc } from './oidc/index.ts';

export const UPSTREAM_TYPES = [oidc, cas, ldap, http] as const;
