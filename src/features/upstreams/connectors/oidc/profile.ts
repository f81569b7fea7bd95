/** The claims that become a user's attributes. */
export const PROFILE = [
  'name',
  'given_name',
  'family_name',
  'middle_name',
  'nickname',
  'picture',
  'locale',
  'zoneinfo',
];
