import type { Upstream } from '../../core/upstreams/connector.ts';
import { directoriesOf } from '../../core/upstreams/directory-names.ts';
import { type Application, type Objections, objectionsFromDirectories } from '../../core/users/registration.ts';
import { uncheckedMessage } from '../../web/login/sign-in.ts';
import type { PageRequest } from '../../web/services.ts';

/** For a form: a directory's outage stands beside the name, with the status 503, so that what was typed stays. */
export async function checkAgainstDirectories(
  { services: { config }, ctx }: PageRequest,
  names: Omit<Application, 'password'>,
  upstreams: readonly Upstream[] = config.upstreams,
): Promise<Objections | undefined> {
  try {
    return await objectionsFromDirectories(directoriesOf(upstreams), config, names);
  } catch (error) {
    return { [names.username ? 'username' : 'email']: uncheckedMessage(ctx, error) };
  }
}
