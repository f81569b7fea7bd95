import { cause, type Worded } from '../../platform/cause.ts';

export const BAD_PROXY_QUERY = cause<Worded>('bad_proxy_query', {
  description: ({ reason }) => reason,
  advice: "Correct the query of the /forward-auth address in the proxy's config.",
});

export const NO_METADATA = cause('no_resource_metadata', {
  description: 'No metadata is published for this `api`.',
  advice: 'Give one `api`, which is listed in `client_registration.apis`.',
});
