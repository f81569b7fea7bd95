// What each field is called in the exports of other systems, as `keyOf` spells it. The first with a value counts.

export const ID = [
  'id',
  'userid',
  'sub',
  'localid',
  'objectid',
  'entryuuid',
  'objectguid',
  'ipauniqueid',
  'nsuniqueid',
];
export const USERNAME = ['username', 'login', 'userlogin', 'samaccountname', 'userprincipalname'];
export const EMAIL = ['email', 'emailaddress', 'mail', 'useremail', 'primaryemail'];
export const EMAIL_VERIFIED = ['emailverified', 'emailconfirmed'];
export const EMAIL_VERIFIED_AT = ['emailconfirmedat', 'emailverifiedat'];
export const HASH = ['passwordhash', 'encryptedpassword', 'hashedpassword', 'passworddigest', 'userpass'];
export const FULL_NAME = ['name', 'fullname', 'displayname', 'namefullname'];
export const GIVEN_NAME = ['givenname', 'firstname', 'namegivenname'];
export const FAMILY_NAME = ['familyname', 'lastname', 'surname', 'namefamilyname'];
export const PHONE = ['phonenumber', 'phone', 'mobilephone', 'telephonenumber'];
export const SECOND_FACTOR = [
  ...['secondfactor', 'hadsecondfactor', 'twofactorenabled', 'mfaenabled', 'totpenabled', 'otprequiredforlogin'],
  ...['2svenrolled', 'isenrolledin2sv'],
];
export const TEMPORARY = [
  'mustchangepassword',
  'forcepasswordchange',
  'passwordchangerequired',
  'pwdreset',
  'changepasswordatnextsignin',
];

/** A file of users has at least one of these. */
export const NAMES = [...USERNAME, ...EMAIL];
