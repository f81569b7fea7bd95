import type { Draft } from './draft.ts';
import type { Fields } from './fields.ts';

const DEFAULT_POLICY = 'two_factor';
const letsIn = (level: string): boolean => level === 'one_factor' || level === 'two_factor';

interface Rule {
  level: string;
  /** The groups that are enough by themselves to match it. */
  groups: string[];
  /** It also matches by user, by network, or by several groups at once. */
  hasMore: boolean;
}

function ruleOf(rule: Fields): Rule {
  // Any item of `subject` matches. An item that is a list needs all of its own.
  const subjects = rule.list('subject').map((item) => [item].flat().map(String));
  const groups = rule.has('networks')
    ? []
    : subjects.flatMap(([only = '', ...more]) =>
        more.length === 0 && only.startsWith('group:') ? [only.slice(6).trim()] : [],
      );
  return {
    level: rule.text('policy') ?? DEFAULT_POLICY,
    groups,
    hasMore: groups.length === 0 || groups.length < subjects.length,
  };
}

function readRules(draft: Draft, policy: Fields, setting: string): void {
  const fallback = policy.text('default_policy') ?? DEFAULT_POLICY;
  const rules = policy.maps('rules').map(ruleOf);
  if ([fallback, ...rules.map(({ level }) => level)].includes('two_factor')) draft.neededSecondFactor(setting);

  // The first rule that matches decides, so only those before the first denial are sure to let a group in.
  const denial = rules.findIndex(({ level }) => !letsIn(level));
  if (denial < 0 && letsIn(fallback)) return;
  const sure = denial < 0 ? rules : rules.slice(0, denial);
  const later = rules.slice(sure.length);
  draft.entry.require_roles = sure.flatMap((rule) => rule.groups);
  if (draft.entry.require_roles.length === 0) draft.closeBehindRole(`${setting} kept people out by a rule`);
  else if (letsIn(fallback) || sure.some((rule) => rule.hasMore) || later.some(({ level }) => letsIn(level))) {
    draft.note('todo', `${setting} also let in people outside these groups. Give them a role in require_roles.`);
  }
}

/** Carries `authorization_policy` over as `require_roles`, and never so that more people get in. */
export function readPolicy(draft: Draft, client: Fields, oidc: Fields): void {
  const name = client.text('authorization_policy') ?? DEFAULT_POLICY;
  const setting = `authorization_policy ${name}${client.has('authorization_policy') ? '' : ', the default,'}`;
  const policies = oidc.map('authorization_policies');
  if (name === 'two_factor') draft.neededSecondFactor(setting);
  else if (policies.has(name)) readRules(draft, policies.map(name), setting);
  else if (name !== 'one_factor') draft.closeBehindRole(`It has ${setting} and no rules for it in this file`);
}
