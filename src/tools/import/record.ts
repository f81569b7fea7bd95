import type { User } from '../../core/users/user.ts';

/** A user as a reader found them. Nothing in it has been checked yet. */
export interface ImportedUser {
  /** Becomes `sub`. Absent where the source has none. */
  id?: string | undefined;
  username: string;
  email?: string | undefined;
  emailVerified: boolean;
  disabled: boolean;
  /** For the report: the columns that say so, with their values. */
  disabledBy?: string;
  roles: string[];
  attributes: User['attributes'];
  /** In a form that `core/users/hashes` verifies. */
  passwordHash?: string | undefined;
  /** In clear, where the source has no hash. */
  password?: string;
  /** The old system would have asked for a new one at the next sign-in. */
  temporaryPassword?: boolean;
  /** Factors are not carried over, so such a user has to enrol a new one. */
  hadSecondFactor: boolean;
}

/** Where something stands in the input. */
export interface Place {
  file: string;
  line?: number | undefined;
  /** For input that lines say little about, such as `users[3]`. */
  where?: string | undefined;
}

/** What readers yield. A `fault` is a row that cannot be read, a `note` something that cannot be carried over. */
export type Item = Place &
  ({ user: ImportedUser } | { fault: string } | { note: string } | { role: { name: string; includes: string[] } });
