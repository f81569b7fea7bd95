import { apple } from './apple/index.ts';
import { cas } from './cas/index.ts';
import { certificate } from './certificate/index.ts';
import { github } from './github/index.ts';
import { gitlab } from './gitlab/index.ts';
import { google } from './google/index.ts';
import { http } from './http/index.ts';
import { kerberos } from './kerberos/index.ts';
import { ldap } from './ldap/index.ts';
import { microsoft } from './microsoft/index.ts';
import { oauth2 } from './oauth2/index.ts';
import { oidc } from './oidc/index.ts';
import { saml } from './saml/index.ts';
import { wsfed } from './wsfed/index.ts';

export const UPSTREAM_TYPES = [
  oidc,
  cas,
  ldap,
  http,
  saml,
  wsfed,
  kerberos,
  certificate,
  google,
  microsoft,
  github,
  gitlab,
  apple,
  oauth2,
] as const;
