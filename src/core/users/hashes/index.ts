export { keycloakHash } from './keycloak.ts';
export { clearTextOf, hashFault } from './parse.ts';
